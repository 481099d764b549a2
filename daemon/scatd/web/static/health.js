// The state of things: the link, the strip on every page, the readings and the calibrations.

import { notify, refusal, send, verdict } from "./commands.js";
import { $, fill, make, table } from "./dom.js";
import { live, reachesConsole, reachesDaemon, silentMs } from "./link.js";
import { axis, lines, plot } from "./plot.js";
import { age, duration, fixed, shortcomings, utc } from "./words.js";

const kind = (state) => (["ok", "warning"].includes(state) ? state : "fault");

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
  const { health, calibration, measurement } = status;
  const troubled = Object.keys(health.readings).filter((name) => health.readings[name].status !== "ok");
  $("#stop").hidden = !("positioner" in health.readings);
  fill(
    $("#summary"),
    make(`span.${kind(health.state)}`, troubled.length ? `${health.state}: ${troubled.join(", ")}` : "Health ok"),
    calibration
      ? make(
          `span.${kind(health.readings.calibration?.status)}`,
          [`Calibration ${age(calibration.age_s)}`, ...shortcomings(calibration)].join(", "),
        )
      : make("span.fault", "Not calibrated"),
    status.receiving
      ? make("span", `${measurement.mode} mode, ${fixed(status.sweep_rate_hz, 0)} sweeps/s`)
      : make("span.fault", "No sweeps arrive"),
    ...scanChips(status.scans ?? {}),
  );
}

function scanChips({ scan, doing, plan, next_t_ns }) {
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
  if (plan) chips.push(make("span", `Plan “${plan}”: ${next_t_ns ? `next at ${utc(next_t_ns)} UTC` : "ended"}`));
  return chips;
}

export function drawHealth() {
  const status = live.parts.status;
  if (!status) return;
  const shown = ({ value, unit }) =>
    value === null ? "unknown" : `${typeof value === "number" ? fixed(value) : value} ${unit}`;
  const rows = Object.entries(status.health.readings).map(([name, reading]) => [
    name,
    make(`span.badge.${kind(reading.status)}`, reading.status),
    make("div", make("b", shown(reading)), make("div", reading.advice)),
  ]);
  fill(
    $("#readings .body"),
    table(["reading", "state", "value and advice"], rows),
    ...status.advice.map((text) => make("p", text)),
    make("p", `scatd ${status.version}, running for ${duration(status.uptime_s)}.`),
  );
  drawCalibrations(status);
}

function drawCalibrations({ calibration, calibration_problem, background }) {
  const { list = [], current } = live.parts.calibrations ?? {};
  const shown = calibration && current?.id === calibration.id ? current : null;
  const gains = () => [
    lines(shown.gain_db, { x: shown.frequency_ghz }),
    { xaxis: axis("frequency, GHz"), yaxis: axis("channel gain, dB") },
  ];
  plot("gains", [shown], gains, calibration ? "Reading it…" : "There is none");
  const check = (it) =>
    make(
      "p",
      make(`span.badge.${it.passed ? "ok" : "fault"}`, it.passed ? "passed" : "FAILED"),
      ` ${it.target}: ${fixed(it.magnitude_db, 2)} dB and ${fixed(it.phase_deg)}° from theory.`,
    );
  fill(
    $("#gains .body"),
    calibration_problem ? make("p.fault", calibration_problem) : null,
    calibration && make("p", make("b", calibration.id), `, ${age(calibration.age_s)}, from ${calibration.reference}.`),
    make("p", background ? `The background is ${age(background.age_s)}.` : "There is no background."),
    shown && !shown.checks.length && make("p.warning", "It has not been verified."),
    ...(shown?.checks.map(check) ?? []),
  );
  const row = (it) => [
    it.id,
    utc(it.t_ns),
    [it.step, it.technique, ...shortcomings(it)].join(", "),
    it.crosstalk_db === null ? "–" : `${fixed(it.crosstalk_db)} dB`,
    it.id === calibration?.id ? make("span.badge.ok", "in use") : useButton(it.id),
  ];
  fill($("#calibrations .body"), table(["id", "UTC", "made by", "cross-talk", ""], list.map(row).reverse()));
}

function useButton(id) {
  const button = Object.assign(make("button", "Use"), { value: id });
  button.onclick = async () => {
    if (!confirm(`Measure with calibration ${id} from now on?`)) return;
    const reply = await send("calibration_use", { id });
    notify(reply.result ? verdict("ok", `Calibration ${id} is in use.`) : refusal(reply));
  };
  return button;
}
