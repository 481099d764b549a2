// Starting a scan, from a plan file or from the form, and resuming a schedule that was stopped.

import { send } from "./commands.js";
import { $, fill } from "./dom.js";
import { Mistake, act, field, isBusy, keep, kept, onSubmit, read } from "./forms.js";
import { live, reachesDaemon } from "./link.js";
import { hasUnappliedSettings, settings } from "./settings.js";
import { duration, number, sentence } from "./words.js";

const MAX_ANGLES = 720;
const FIELDS = [
  ["name", "scan", "Name"],
  ["looks", "20", "Looks at each"],
  ["every_min", "", "Repeat, min"],
  ["incidence_from", "20", "Incidence from, °"],
  ["incidence_to", "50", "to, °"],
  ["incidence_step", "10", "in steps of, °"],
  ["azimuth_from", "", "Azimuth from, °"],
  ["azimuth_to", "", "to, °"],
  ["azimuth_step", "10", "in steps of, °"],
];

const form = $("#scan");
const input = (name) => form.querySelector(`[name=${name}]`);
const chosenFile = () => live.parts.plans?.list.find((it) => it.file === $("#plan").value);

function series(axis) {
  if (!input(`${axis}_from`).value.trim()) throw new Mistake(`give the ${axis}s`);
  const [first, last, step] = ["from", "to", "step"].map((part) => read(input(`${axis}_${part}`)));
  const count = 1 + Math.floor(Math.abs(last - first) / step + 1e-9);
  if (!(step > 0 && count <= MAX_ANGLES)) throw new Mistake(`give the ${axis} a larger step`);
  return Array.from({ length: count }, (_, n) => Number((first + Math.sign(last - first) * n * step).toFixed(6)));
}

/** Its height and layers are the settings', so that each is typed once. Throws a Mistake. */
function typedPlan() {
  if (hasUnappliedSettings()) throw new Mistake("apply the settings first");
  if (!settings()?.height_m) throw new Mistake("give the antenna's height, under Settings");
  const { height_m, above_m, below_m, subbands } = settings();
  const repeats = input("every_min").value.trim() !== "";
  return {
    name: read(input("name")),
    height_m, above_m, below_m, subbands,
    incidences_deg: series("incidence"),
    azimuths_deg: series("azimuth"),
    looks: read(input("looks")),
    idle: $("#scan-idle").checked,
    ...(repeats && { schedule: { every_s: 60 * read(input("every_min")) } }),
  };
}

function inWords({ name, height_m, incidences_deg, azimuths_deg, schedule, calibration, idle }) {
  const span = (list, what) => {
    const [low, high] = [Math.min(...list), Math.max(...list)].map(number);
    return list.length > 1 ? `${list.length} ${what}s from ${low}° to ${high}°` : `${what} ${low}°`;
  };
  return [
    `“${name}” from a height of ${number(height_m)} m:`,
    `${span(incidences_deg, "incidence")}, ${span(azimuths_deg, "azimuth")},`,
    schedule ? `every ${duration(schedule.every_s)}.` : "once.",
    calibration ? "It refreshes the calibration." : "",
    idle ? "Only its scans are recorded." : "",
    "The mount will move.",
  ].join(" ");
}

function preview() {
  const chosen = chosenFile();
  if (chosen) return chosen.plan ? inWords(chosen.plan) : chosen.problem;
  try {
    return inWords(typedPlan());
  } catch (error) {
    if (error instanceof Mistake) return sentence(error.message);
    throw error;
  }
}

export function drawScans() {
  const { scans, pause } = live.parts.status;
  const select = $("#plan");
  const [files, before] = [(live.parts.plans?.list ?? []).map((it) => it.file), select.value];
  fill(select, new Option("Type a plan", ""), ...files.map((it) => new Option(it, it)));
  select.value = files.includes(before) ? before : "";
  select.hidden = !files.length;
  $("#typed-plan").hidden = Boolean(chosenFile());
  const waits = (pause && "Finish the calibration first.") || (scans?.doing && `The mount is ${scans.doing}.`);
  fill($("#plan-preview"), waits || preview());
  fill($("#resume"), `Resume “${scans?.stopped_plan}”`);
  $("#resume").hidden = !scans?.stopped_plan;
  $("#start").disabled = $("#resume").disabled = Boolean(waits) || isBusy(form) || !reachesDaemon();
}

export function setUpScans(redraw) {
  const before = kept("plan");
  form.querySelector(".fields").append(...FIELDS.map(([name, usual, label]) => field(name, before[name] ?? usual, label)));
  form.oninput = () => {
    keep("plan", Object.fromEntries(FIELDS.map(([name]) => [name, input(name).value])));
    fill(form.querySelector(".outcome"));
    redraw();
  };
  // The keyboard's Go key would otherwise set the mount off.
  form.onkeydown = (event) => void (event.key === "Enter" && event.target.matches("input") && event.preventDefault());
  onSubmit(form, () => (chosenFile() ? send("scan_file", { file: chosenFile().file }) : send("scan_run", typedPlan())));
  $("#resume").onclick = () => act(form, () => send("scan_resume"));
}
