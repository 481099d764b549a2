// What every page shows: the link, and the strip with health, calibration, mode and scan.

import { $, fill, make } from "./dom.js";
import { hasMount, live, reachesConsole, reachesDaemon, silentMs } from "./link.js";
import { age, dayAndTime, duration, kind, place, shortcomings } from "./words.js";

function linkTrouble() {
  const old = (seconds) => `What you see is OLD, from ${duration(seconds)} ago.`;
  const status_s = live.ages_s.status ?? null;
  if (live.heardMs === null) return `Connecting to the console… ${live.why}`;
  if (!reachesConsole()) {
    return `No link to the console. ${old(silentMs() / 1000 + status_s)} Reconnecting… ${live.why}`;
  }
  const seen = status_s === null ? "Is it running?" : old(status_s);
  return `The console cannot hear the daemon. ${seen} Reconnecting… ${live.problem ?? ""}`;
}

export function drawSummary() {
  const linked = reachesDaemon();
  document.body.classList.toggle("unlinked", !linked);
  $("#link").hidden = linked;
  fill($("#link"), !linked && linkTrouble());
  $("#simulated").hidden = !live.simulated;
  const status = live.parts.status;
  if (!status) return;
  const { health, calibration } = status;
  const troubled = Object.keys(health.readings).filter((name) => health.readings[name].status !== "ok");
  $("#stop").hidden = !hasMount();
  fill(
    $("#summary"),
    make(`span.${kind(health.state)}`, troubled.length ? `${health.state}: ${troubled.join(", ").replaceAll("_", " ")}` : "Health ok"),
    calibration
      ? make(
          `span.${kind(health.readings.calibration?.status)}`,
          [`Calibration ${age(calibration.age_s)}`, ...shortcomings(calibration)].join(", "),
        )
      : make("span.fault", "Not calibrated"),
    !status.receiving && make("span.fault", "No sweeps arrive"),
    modeChip(status),
    ...scanChips(status.scans ?? {}),
  );
}

function modeChip({ pause, measurement, scans }) {
  if (pause) return make("span.warning", `Paused to calibrate, for ${duration(pause.left_s)} more`);
  const where = place(measurement) && `: ${place(measurement)}`;
  if (measurement.mode !== "idle") return make("span", `${measurement.mode} mode${where}`);
  return scans?.plan ? make("span", `Idle between scans${where}`) : make("span.warning", "Idle: nothing is recorded");
}

function scanChips({ scan, doing, plan, stopped_plan, next_t_ns }) {
  const chips = [];
  if (scan?.state === "running") {
    const bar = Object.assign(make("progress"), { max: scan.positions, value: scan.positions_done });
    const done = doing === "scanning" ? `${scan.positions_done} of ${scan.positions} positions` : doing;
    chips.push(make("span", `Scan “${scan.name}”: ${done}`, bar));
  } else if (doing) {
    chips.push(make("span.warning", `The mount is ${doing}`));
  } else if (scan) {
    const text = `Scan “${scan.name}” ${scan.state}${scan.reason ? `: ${scan.reason}` : ""}`;
    chips.push(make(scan.state === "complete" ? "span" : "span.warning", text));
  }
  if (plan) chips.push(make("span", `Plan “${plan}”: ${next_t_ns ? `next at ${dayAndTime(next_t_ns)} UTC` : "ended"}`));
  if (stopped_plan) chips.push(make("span.warning", `Plan “${stopped_plan}” is stopped`));
  return chips;
}
