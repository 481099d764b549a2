// The mode, the geometry and the labels. A field follows the daemon until it is typed in.

import { send } from "./commands.js";
import { $, fill } from "./dom.js";
import { Mistake, field, isBusy, onSubmit, read } from "./forms.js";
import { hasMount, live, reachesDaemon } from "./link.js";

const LAYERS = ["above_m", "below_m"];
const ANGLES = ["incidence_deg", "azimuth_deg"];
const RARE = ["roll_deg", "slope_deg", "uphill_deg", "distance_m"]; // shown only while they are set
const USED_IN = {
  terrain: ["height_m", ...ANGLES, "sweeps", "looks", ...LAYERS, ...RARE],
  point: ["range_m", "gate_m", "sweeps"],
  idle: ["height_m", ...LAYERS, ...RARE], // by scans
};
const GEOMETRY = [...new Set(Object.values(USED_IN).flat())];
const LABELS = ["site", "plot", "note"];
const STATUS_LAG_MS = 2500;

const form = $("#settings");
const inputs = {};
const edited = new Set();
let applied = null;

/** The user's own, which a pause or a scan hides from the status. Null if they are not known. */
export function settings() {
  const { measurement, pause, scans } = live.parts.status;
  if (applied && Date.now() - applied.ms < STATUS_LAG_MS) return applied.measurement;
  if (scans?.doing && scans.doing !== "pointing") return null;
  return { ...measurement, mode: pause?.mode ?? measurement.mode };
}

const changes = () => [...edited].map((name) => inputs[name]).filter((it) => !it.parentElement.hidden);
export const hasUnappliedSettings = () => changes().length > 0;

export function drawSettings() {
  const known = settings();
  for (const [name, input] of Object.entries(inputs)) {
    const value = String(known?.[name] ?? "");
    if (known && !edited.has(name) && input.value !== value) input.value = value;
    input.classList.toggle("edited", edited.has(name));
    input.disabled = !known;
  }
  const isOffered = (name) =>
    RARE.includes(name) ? edited.has(name) || Number(inputs[name].value) : !(hasMount() && ANGLES.includes(name));
  const used = (USED_IN[inputs.mode.value] ?? []).filter(isOffered);
  for (const name of GEOMETRY) inputs[name].parentElement.hidden = !used.includes(name);
  $("#apply").disabled = !known || !hasUnappliedSettings() || isBusy(form) || !reachesDaemon();
  $("#revert").disabled = !edited.size;
  const blurs = inputs.mode.value === "terrain" && Number(inputs.sweeps.value) > 1;
  const hint = blurs && "Terrain that moves within a look reads low: take 1 sweep, unless it is still.";
  fill($("#settings-hint"), known ? hint : "Settings cannot change during a scan.");
}

function apply() {
  if (!hasUnappliedSettings()) throw new Mistake("nothing has been changed");
  const values = changes().map((it) => [it.name, it === inputs.mode ? it.value : read(it)]);
  return send("set", Object.fromEntries(values));
}

export function setUpSettings(redraw) {
  form.querySelector(".fields").append(...[...LABELS, ...GEOMETRY].map((name) => field(name)));
  for (const input of form.querySelectorAll("[name]")) inputs[input.name] = input;
  form.oninput = ({ target }) => {
    edited.add(target.name);
    fill(form.querySelector(".outcome"));
    redraw();
  };
  $("#revert").onclick = () => {
    edited.clear();
    redraw();
  };
  onSubmit(form, apply, ({ measurement }) => {
    applied = { measurement, ms: Date.now() };
    edited.clear();
    redraw();
    return "The settings are in force.";
  });
}
