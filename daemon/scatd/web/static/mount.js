// Aiming the mount, and stopping it.

import { notify, send, verdict } from "./commands.js";
import { $, all, fill } from "./dom.js";
import { Mistake, act, field, isBusy, onSubmit, read } from "./forms.js";
import { live, reachesDaemon } from "./link.js";
import { angles, sentence } from "./words.js";

const STOP_ALARM_MS = 1200;
const STOP_ATTEMPT_MS = 5000; // the console gives the daemon 4 s
const STOP_RETRY_MS = 500;
const STOP_GIVE_UP_MS = 60000; // much later, it would only end a schedule by surprise
const STATUS_LAG_MS = 2500;
const AT_GOAL_DEG = 1;
const CUT_POWER = "THE MOUNT MAY STILL BE MOVING. If anyone is at risk, cut its power.";

const form = $("#mount");
let last = null; // the last move's goal, and when it ended
let stopPressedMs = null;

export function drawMount() {
  const { pointing, scans } = live.parts.status;
  const busy = isBusy(form) || Boolean(scans?.doing && scans.doing !== "pointing");
  fill($("#mount-angles"), isBusy(form) ? "moving…" : angles(pointing));
  for (const button of all("#mount button")) button.disabled = busy || !reachesDaemon();
}

async function aim(goal) {
  for (const [name, value] of Object.entries(goal)) form.elements[name].value = Number(value.toFixed(2));
  const reply = await send("aim", goal);
  last = reply.result && { goal, ms: Date.now() };
  return reply;
}

/** From the last goal while the beam is there, so that steps under the mount's tolerance add up. */
function nudge({ axis, sense }) {
  const { pointing } = live.parts.status;
  if ((pointing?.incidence_deg ?? null) === null) throw new Mistake("the mount's angles are unknown");
  const isThere = (name) => Math.abs(last.goal[name] - pointing[name]) < AT_GOAL_DEG;
  const holds = last && (Date.now() - last.ms < STATUS_LAG_MS || Object.keys(last.goal).every(isThere));
  const { incidence_deg, azimuth_deg } = holds ? last.goal : pointing;
  const goal = { incidence_deg, azimuth_deg };
  goal[axis] += Number(sense) * Number($("#nudge-step").value);
  return aim(goal);
}

async function stop() {
  const isTrying = stopPressedMs !== null;
  stopPressedMs = Date.now();
  const late = (what) => notify(verdict("fault", "THE STOP HAS NOT ARRIVED", CUT_POWER, what));
  if (isTrying) return late("Still trying…");
  notify(verdict("warning", "Stopping the mount…"));
  const alarm = setTimeout(late, STOP_ALARM_MS, "Still trying…");
  let reply;
  do {
    if (reply) await new Promise((resume) => setTimeout(resume, STOP_RETRY_MS));
    reply = await send("scan_abort", {}, { patienceMs: STOP_ATTEMPT_MS });
  } while (reply.unknown && Date.now() - stopPressedMs < STOP_GIVE_UP_MS);
  clearTimeout(alarm);
  stopPressedMs = null;
  if (reply.unknown) late("The page has given up. Press Stop again once the link is back.");
  else if (reply.result) notify(verdict("ok", "The mount was told to stop. Any scan and schedule were ended."));
  else notify(verdict("fault", CUT_POWER, sentence(reply.reason), reply.remedy));
}

export function setUpMount() {
  const goal = ["incidence_deg", "azimuth_deg"];
  form.querySelector(".fields").prepend(field(goal[0], "", "To incidence, °"), field(goal[1], "", "To azimuth, °"));
  onSubmit(form, () => aim(Object.fromEntries(goal.map((name) => [name, read(form.elements[name])]))));
  for (const button of all("#mount [data-axis]")) button.onclick = () => act(form, () => nudge(button.dataset));
  $("#stop").onclick = stop;
}
