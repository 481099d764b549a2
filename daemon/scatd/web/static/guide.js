// The guided calibration: one step at a time, each with its sizes, its capture and its verdict.

import { refusal, send, verdict } from "./commands.js";
import { $, all, fill, make } from "./dom.js";
import { live, reachesDaemon } from "./link.js";
import { drawMeter, resetPeak } from "./meter.js";
import { isStaged } from "./stage.js";
import { LABELS, STEPS } from "./steps.js";

const DEMO_RANGE_M = 10;

const typed = new Map(); // the range is shared by all steps; each has its own sizes
const outcomes = new Map();
let step = STEPS[0];
let capturing = false;
let built = null;

const key = (name) => (name === "range_m" ? name : `${step.name} ${name}`);
const suggested = (name) => (live.simulated && { range_m: DEMO_RANGE_M, ...step.demo }[name]) || "";
const text = (name) => String(typed.get(key(name)) ?? suggested(name)).trim();

/** Takes a decimal comma too. NaN for anything that is not plainly a number. */
function number(name) {
  const spelt = text(name).replace(",", ".").replace("−", "-");
  return /^[-+]?(\d+\.?\d*|\.\d+)$/.test(spelt) ? Number(spelt) : NaN;
}

export const scene = () => step.scene;

export function sphereRange() {
  const range_m = text("range_m") ? number("range_m") : live.parts.status?.measurement.range_m;
  return range_m > 0 && range_m < 1e6 ? range_m : null;
}

function field(name, type) {
  const input = Object.assign(make("input"), { name, type, autocomplete: "off" });
  if (type === "checkbox") return make("label.tick", input, LABELS[name]);
  // A tablet's decimal keypad may have no minus sign.
  Object.assign(input, { value: text(name), inputMode: name === "tilt_deg" ? "text" : "decimal" });
  input.oninput = () => {
    typed.set(key(name), input.value);
    if (name === "range_m") resetPeak();
  };
  return make("label", LABELS[name], input);
}

function build() {
  fill($("#step-title"), `${STEPS.indexOf(step) + 1}. ${step.name}`);
  fill($("#step-text"), step.text);
  fill($("#step-demo"), step.demo.text);
  $("#step-demo").hidden = !live.simulated;
  $("#fields").replaceChildren(
    ...step.numbers.map((name) => field(name, "text")),
    ...(step.ticks ?? []).map((name) => field(name, "checkbox")),
  );
  $("#capture").hidden = !step.capture;
  $("#next").hidden = step === STEPS.at(-1);
}

export function drawGuide() {
  const form = `${step.name} ${live.simulated}`;
  if (built !== form) build();
  built = form;
  all("#steps button").forEach((button, n) => {
    const mark = outcomes.has(STEPS[n]) ? (outcomes.get(STEPS[n]).good ? " ✓" : " ✗") : "";
    fill(button, `${n + 1}. ${STEPS[n].name}${mark}`);
    button.setAttribute("aria-current", STEPS[n] === step);
    button.disabled = capturing;
  });
  const progress = live.parts.status?.capture;
  $("#capture").disabled = capturing || !reachesDaemon() || !isStaged(step.scene);
  $("#next").disabled = capturing;
  $("#cancel").hidden = $("#progress").hidden = !capturing;
  if (progress) Object.assign($("#progress"), { max: progress.total, value: progress.done });
  else $("#progress").removeAttribute("value");
  fill($("#outcome"), outcomes.get(step)?.content.cloneNode(true));
  drawMeter(sphereRange(), isStaged(step.scene));
}

async function ask() {
  const given = step.numbers.filter((name) => name !== "range_m" || text(name));
  const bad = given.find((name) => Number.isNaN(number(name)));
  if (bad) return { reason: `“${LABELS[bad]}” needs a number`, remedy: "Give it without a unit." };
  const numbers = given.map((name) => [name, number(name)]);
  const ticks = all("#fields :checked").map((input) => [input.name, true]);
  return send("capture", { ...step.capture, ...Object.fromEntries([...numbers, ...ticks]) });
}

/** The daemon's remedies name the command line's flags, which here are boxes to tick. */
const forThisPage = (remedy = "") =>
  remedy.replace(/--(afresh|accept-gain-change)/g, (flag, spelt) => {
    const name = spelt.replaceAll("-", "_");
    return step.ticks?.includes(name) ? `“${LABELS[name]}” ticked` : flag;
  });

function judge(reply) {
  if (!reply.result) {
    return { good: false, content: refusal({ ...reply, remedy: forThisPage(reply.remedy) }) };
  }
  const { summary, notes, passed } = reply.result;
  const good = passed !== false;
  const heading = good ? "Done" : "Failed: check the sizes and the aim, and calibrate again";
  return { good, content: verdict(good ? "ok" : "fault", heading, summary, ...(notes ?? [])) };
}

export function setUpGuide(redraw) {
  function go(next) {
    if (next.scene !== step.scene) resetPeak();
    step = next;
    redraw();
  }
  $("#steps").append(...STEPS.map((it) => Object.assign(make("button"), { onclick: () => go(it) })));
  $("#next").onclick = () => go(STEPS[STEPS.indexOf(step) + 1]);
  $("#reset-peak").onclick = resetPeak;
  $("#cancel").onclick = () => send("cancel");
  $("#guide").onsubmit = async (event) => {
    event.preventDefault();
    if (!step.capture || capturing) return;
    capturing = true;
    outcomes.delete(step);
    redraw();
    const outcome = judge(await ask());
    // Later steps' verdicts were on the calibration that this one replaces.
    if (outcome.good) STEPS.slice(STEPS.indexOf(step)).forEach((it) => outcomes.delete(it));
    if (outcome.good) all("#fields :checked").forEach((input) => (input.checked = false));
    outcomes.set(step, outcome);
    capturing = false;
    redraw();
  };
}
