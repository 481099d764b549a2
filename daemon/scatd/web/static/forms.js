// Fields to type in, and reading what was typed.

import { refusal, verdict } from "./commands.js";
import { fill, make } from "./dom.js";

export const LABELS = {
  range_m: "Range to its centre, m",
  diameter_m: "Diameter, m",
  length_m: "Length, m",
  tilt_deg: "Tilt, ° clockwise",
  afresh: "The antenna or feed was changed",
  accept_gain_change: "The gain was changed",
  sky: "Any echo is the truck's own",
  gate_m: "Gate's width, m",
  height_m: "Antenna's height, m",
  incidence_deg: "Incidence, °",
  azimuth_deg: "Azimuth, °",
  sweeps: "Sweeps in a look",
  looks: "Looks in a record",
  above_m: "Canopy's height, m",
  below_m: "Apparent depth, m",
  roll_deg: "Antenna's roll, °",
  slope_deg: "Ground's slope, °",
  uphill_deg: "Uphill from beam, °",
  distance_m: "A record every, m",
  site: "Site",
  plot: "Plot",
  note: "Note on each record",
};
const TEXTS = ["site", "plot", "note", "name"];
const COUNTS = ["sweeps", "looks"];

/** What was typed cannot be sent. */
export class Mistake extends Error {}

export function field(name, value = "", label = LABELS[name]) {
  // A tablet's decimal keypad may have no minus sign.
  const inputMode = TEXTS.includes(name) || /^(tilt|azimuth|roll|uphill)/.test(name) ? "text" : "decimal";
  return make("label", label, Object.assign(make("input"), { name, value, inputMode, autocomplete: "off" }));
}

export const tick = (name, label = LABELS[name]) =>
  make("label.tick", Object.assign(make("input"), { name, type: "checkbox" }), label);

/** Takes a decimal comma too. NaN for anything that is not plainly a number. */
export function asNumber(text) {
  const spelt = text.trim().replace(",", ".").replace("−", "-");
  return /^[-+]?(\d+\.?\d*|\.\d+)$/.test(spelt) ? Number(spelt) : NaN;
}

/** A field's text, count or number. Throws a Mistake. */
export function read(input) {
  if (TEXTS.includes(input.name)) return input.value;
  const label = `“${input.labels[0].textContent}”`;
  // 1,000 and 1.000 are each a thousand to some, and one to others.
  if (COUNTS.includes(input.name) && !/^\s*\d+\s*$/.test(input.value)) {
    throw new Mistake(`${label} needs a count, in digits alone`);
  }
  if (Number.isNaN(asNumber(input.value))) throw new Mistake(`${label} needs a number, without a unit`);
  return asNumber(input.value);
}

/** The reply of `ask`, in which a Mistake is a refusal. */
export async function attempt(ask) {
  try {
    return await ask();
  } catch (error) {
    if (error instanceof Mistake) return { reason: error.message };
    throw error;
  }
}

/** Runs `ask`, unless the card is still busy, and says in the card how it went. */
export async function act(card, ask, done = () => null) {
  if (isBusy(card)) return;
  const outcome = card.querySelector(".outcome");
  card.setAttribute("aria-busy", true);
  fill(outcome);
  const reply = await attempt(ask);
  card.setAttribute("aria-busy", false);
  const words = reply.result && done(reply.result);
  fill(outcome, reply.result ? words && verdict("ok", words) : refusal(reply));
  outcome.scrollIntoView({ block: "nearest" });
}

export const isBusy = (card) => card.getAttribute("aria-busy") === "true";

export function onSubmit(form, ask, done) {
  form.onsubmit = (event) => {
    event.preventDefault();
    act(form, ask, done);
  };
}

/** What this browser keeps through a reload. */
export const keep = (key, value) => localStorage.setItem(key, JSON.stringify(value));
export const kept = (key) => JSON.parse(localStorage.getItem(key)) ?? {};
