// The guided calibration: one step at a time, each with its sizes, its capture and its verdict.
// The daemon is paused meanwhile. It ends the pause by itself if this page goes away.

import { refusal, send, verdict } from "./commands.js";
import { $, all, fill, make } from "./dom.js";
import { LABELS, asNumber, attempt, field, keep, kept, read, tick } from "./forms.js";
import { hasMount, live, reachesDaemon } from "./link.js";
import { drawMeter, resetPeak } from "./meter.js";
import { isStaged } from "./stage.js";
import { STEPS } from "./steps.js";
import { duration, fixed, forThisPage, last } from "./words.js";

const PAUSE_S = 1800; // from the last touch
const RENEW_AFTER_S = 60;
const STATUS_LAG_MS = 2500;
const MOVED_DEG = 0.2;
const INCH_M = 0.0254;
const DEMO_RANGE_M = 10;
const REMEMBERED = ["diameter_m", "length_m"]; // a target's own; its range and tilt are the day's
const BEGUN = { step: 0, typed: {}, outcomes: {}, pointing: null };

let run = { ...BEGUN, ...kept("calibration") }; // `pointing` is that of the site's background
let answered = null; // the reply to the last pause, until the status shows it
let capturing = false;
let trouble = null;
let built = null;

const step = () => STEPS[run.step];
const key = (name) => (name === "range_m" ? name : `${step().name} ${name}`);
const suggested = (name) =>
  (live.simulated ? { range_m: DEMO_RANGE_M, ...step().demo }[name] : kept("sizes")[key(name)]) ?? "";
const text = (name) => String(run.typed[key(name)] ?? suggested(name)).trim();
const pause = () => (answered && Date.now() - answered.ms < STATUS_LAG_MS ? answered : live.parts.status).pause;

function change(changes) {
  run = { ...run, ...changes };
  keep("calibration", run);
}

export const scene = () => step().scene;

export function sphereRange() {
  const range_m = text("range_m") ? asNumber(text("range_m")) : live.parts.status?.measurement.range_m;
  return range_m > 0 && range_m < 1e6 ? range_m : null;
}

async function pauseFor(duration_s) {
  const reply = await send("pause", { duration_s });
  if (reply.result) answered = { ...reply.result, ms: Date.now() };
  return reply;
}

function build() {
  const { name, numbers, ticks = [], capture, demo } = step();
  fill($("#step-title"), `${run.step + 1}. ${name}`);
  fill($("#step-text"), step().text);
  fill($("#step-demo"), demo.text);
  $("#step-demo").hidden = !live.simulated;
  $("#fields").replaceChildren(...numbers.map((it) => field(it, text(it))), ...ticks.map((it) => tick(it)));
  $("#capture").hidden = !capture;
  $("#next").hidden = step() === last(STEPS);
}

/** Lines to check before capturing. */
function cautions() {
  const { pointing, calibration } = live.parts.status;
  const { numbers, moves, capture } = step();
  const diameter_m = numbers.includes("diameter_m") && asNumber(text("diameter_m"));
  const isOff = (name) => Math.abs(pointing[name] - run.pointing[name]) > MOVED_DEG;
  const needsSite = !moves && capture.target !== "background";
  const hasMoved = hasMount() && pointing && run.pointing && ["incidence_deg", "azimuth_deg"].some(isOff);
  return [
    diameter_m > 0 && make("p", `That diameter is ${fixed(diameter_m * 100)} cm, or ${fixed(diameter_m / INCH_M, 2)} inches.`),
    capture?.target === "sign" && calibration?.sign_resolved && !run.outcomes.Sign && make("p", "The sign is known, so you may skip this."),
    needsSite && hasMoved && make("p.warning", "The antenna has moved since the background: take that again."),
  ];
}

export function drawGuide() {
  const { capture: progress, background, sky } = live.parts.status;
  const running = Boolean(pause());
  const form = `${run.step} ${live.simulated} ${running}`;
  if (built !== form) build();
  built = form;
  $("#guide-start").hidden = running;
  $("#guide-step").hidden = !running;
  $("#mount").classList.toggle("unused", !(running && step().moves && hasMount()));
  $("#aim").classList.toggle("unused", running && step() === last(STEPS));
  all("#steps button").forEach((button, n) => {
    const outcome = running && run.outcomes[STEPS[n].name];
    fill(button, `${n + 1}. ${STEPS[n].name}${outcome ? (outcome.good ? " ✓" : " ✗") : ""}`);
    button.setAttribute("aria-current", running && n === run.step);
    button.disabled = capturing || !running;
  });
  $("#begin").disabled = $("#finish").disabled = capturing || !reachesDaemon();
  $("#capture").disabled = capturing || !reachesDaemon() || !isStaged(scene());
  $("#finish").classList.toggle("primary", Boolean(run.outcomes.Sky?.good));
  $("#next").disabled = capturing;
  $("#cancel").hidden = $("#progress").hidden = !capturing;
  if (progress) Object.assign($("#progress"), { max: progress.total, value: progress.done });
  else $("#progress").removeAttribute("value");
  const age = (what, it) => `${what} ${it ? `is ${duration(Math.max(it.age_s, 0))} old` : "is missing"}`;
  fill($("#backgrounds"), `${age("The site's background", background)}, and ${age("the sky's", sky)}.`);
  fill($("#cautions"), ...cautions());
  const outcome = running && run.outcomes[step().name];
  fill($("#outcome"), trouble ? refusal(trouble) : outcome && shown(outcome));
  drawMeter(sphereRange(), isStaged(scene()));
}

function shown({ good, reply }) {
  if (!reply.result) return refusal({ ...reply, remedy: withTicks(reply.remedy) });
  if (missedSky(reply.result)) {
    const remedy = `Aim at clear sky. If the echoes are there wherever you aim, tick “${LABELS.sky}”.`;
    return verdict("fault", "Failed: there are echoes in the beam", "Terrain will not use this background.", remedy);
  }
  const heading = good ? "Done" : "Failed: check the sizes and the aim, and calibrate again";
  return verdict(good ? "ok" : "fault", heading, reply.result.summary, ...(reply.result.notes ?? []).map(forThisPage));
}

/** The daemon's remedies name the command line's flags, which here are boxes to tick. */
const withTicks = (remedy = "") =>
  remedy.replace(/--(afresh|accept-gain-change)/g, (flag, spelt) => {
    const name = spelt.replaceAll("-", "_");
    return step().ticks?.includes(name) ? `“${LABELS[name]}” ticked` : flag;
  });

async function capture() {
  const inputs = all("#fields input:not([type=checkbox])").filter((it) => it.name !== "range_m" || it.value.trim());
  const sizes = Object.fromEntries(inputs.map((it) => [it.name, read(it)]));
  const ticks = Object.fromEntries(all("#fields :checked").map((it) => [it.name, true]));
  const reply = await send("capture", { ...step().capture, ...sizes, ...ticks });
  if (isGood(reply)) {
    const own = REMEMBERED.filter((name) => name in sizes).map((name) => [key(name), sizes[name]]);
    keep("sizes", { ...kept("sizes"), ...Object.fromEntries(own) });
    all("#fields :checked").forEach((it) => (it.checked = false));
    if (step().name === "Background") change({ pointing: live.parts.status.pointing });
  }
  return reply;
}

const missedSky = (result) => step().name === "Sky" && !result.is_sky;
const isGood = ({ result }) => Boolean(result) && result.passed !== false && !missedSky(result);

function judge(reply) {
  const good = isGood(reply);
  // Later verdicts were on the calibration that this one replaces. The sky's stands by itself.
  const stands = (name) => !good || name === "Sky" || STEPS.findIndex((it) => it.name === name) < run.step;
  const standing = Object.entries(run.outcomes).filter(([name]) => stands(name));
  change({ outcomes: { ...Object.fromEntries(standing), [step().name]: { good, reply } } });
}

export function setUpGuide(redraw, onFinish) {
  function go(next) {
    if (STEPS[next].scene !== scene()) resetPeak();
    change({ step: next });
    trouble = null;
    redraw();
  }
  async function ask(duration_s, then) {
    const reply = await pauseFor(duration_s);
    trouble = reply.result ? null : reply;
    if (reply.result) then();
    redraw();
  }
  $("#steps").append(...STEPS.map((_, n) => Object.assign(make("button"), { onclick: () => go(n) })));
  $("#begin").onclick = () => ask(PAUSE_S, () => (change(BEGUN), resetPeak()));
  $("#finish").onclick = () => ask(0, onFinish);
  $("#next").onclick = () => go(run.step + 1);
  $("#reset-peak").onclick = resetPeak;
  $("#cancel").onclick = () => send("cancel");
  $("#fields").oninput = ({ target }) => {
    if (target.type !== "checkbox") change({ typed: { ...run.typed, [key(target.name)]: target.value } });
    if (target.name === "range_m") resetPeak();
    redraw();
  };
  $("main").addEventListener("click", ({ target }) => {
    const isAtWork = !$("#guide").hidden && target !== $("#finish");
    if (isAtWork && pause()?.left_s < PAUSE_S - RENEW_AFTER_S) pauseFor(PAUSE_S);
  });
  $("#guide").onsubmit = async (event) => {
    event.preventDefault();
    if (!step().capture || capturing) return;
    [capturing, trouble] = [true, null];
    change({ outcomes: { ...run.outcomes, [step().name]: undefined } });
    redraw();
    judge(await attempt(capture));
    capturing = false;
    redraw();
    $("#outcome").scrollIntoView({ block: "nearest" });
  };
}
