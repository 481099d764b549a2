// The Health page: the readings, and the calibrations.

import { notify, refusal, send, verdict } from "./commands.js";
import { $, fill, make, table } from "./dom.js";
import { live } from "./link.js";
import { axis, lines, plot } from "./plot.js";
import { age, duration, fixed, forThisPage, kind, shortcomings, utc } from "./words.js";

const WORST_FIRST = ["fault", "warning", "ok"];

function shown({ value, unit }) {
  if (typeof value !== "number") return value === null ? "–" : `${value} ${unit}`;
  const size = Math.abs(value);
  return `${size >= 100 || Number.isInteger(value) ? fixed(value, 0) : fixed(value, size < 1 ? 2 : 1)} ${unit}`;
}

/** Leaves out the sentences that are in `said`, and adds the others to it. */
function unsaid(advice, said) {
  const sentences = advice.replace(/([.?]) +/g, "$1\n").split("\n");
  return forThisPage(sentences.filter((it) => !said.has(it) && said.add(it)).join(" "));
}

export function drawHealth() {
  const status = live.parts.status;
  const said = new Set();
  const rank = ([, reading]) => WORST_FIRST.indexOf(kind(reading.status));
  const readings = Object.entries(status.health.readings).sort((a, b) => rank(a) - rank(b));
  const rows = readings.map(([name, reading]) => [
    name.replaceAll("_", " "),
    make(`span.badge.${kind(reading.status)}`, reading.status),
    make("div", make("b", shown(reading)), make("div", unsaid(reading.advice, said))),
  ]);
  fill(
    $("#readings .body"),
    table(["reading", "state", "value and advice"], rows),
    ...status.advice.map((text) => unsaid(text, said)).filter(Boolean).map((text) => make("p", text)),
    make("p", `scatd ${status.version}, running for ${duration(status.uptime_s)}.`),
  );
  drawCalibrations(status);
}

function drawCalibrations({ calibration, background, sky }) {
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
    calibration && make("p", make("b", calibration.id), `, ${age(calibration.age_s)}, from ${calibration.reference}.`),
    shown && !shown.checks.length && make("p.warning", "It has not been verified."),
    ...(shown?.checks.map(check) ?? []),
    make("p", background ? `The site's background is ${age(background.age_s)}.` : "There is no background of the site."),
    make("p", sky ? `The sky's background is ${age(sky.age_s)}.` : "There is no background of the sky."),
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
