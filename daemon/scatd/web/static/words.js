// Numbers, times and flags, in words.

import { make } from "./dom.js";
import { FLAGS } from "./flags.js"; // made by the server, from scatd_protocol.flags

const meaning = (flag) => FLAGS.get(flag)?.advice ?? "It is from a newer scatd: see its manual.";

export const flagLines = (flags) =>
  [...new Set(flags)].map((flag) => make("p.warning", make("b", `⚑ ${flag}`), " ", meaning(flag)));

/** Whether a record's flags cast doubt on this channel. */
export const doubts = (flags, channel) =>
  flags.some((flag) => FLAGS.get(flag)?.channels.includes(channel) ?? true);

/** What rounds to zero has no sign. */
export const fixed = (value, digits = 1) =>
  typeof value === "number" ? Number(value.toFixed(digits)).toFixed(digits).replace("-", "−") : "none";

export const number = (value) => String(value).replace("-", "−");

export const last = (list) => list[list.length - 1]; // Safari has no .at() before 15.4

/** The style for a reading's state. */
export const kind = (state) => (["ok", "warning"].includes(state) ? state : "fault");

export const place = ({ site, plot }) => [site, plot].filter(Boolean).join(", ");

export const angles = (pointing) =>
  typeof pointing?.incidence_deg === "number"
    ? `incidence ${fixed(pointing.incidence_deg)}°, azimuth ${fixed(pointing.azimuth_deg)}°`
    : "angles unknown";

const PLACES = [
  [/run `scatd capture ([^`]*)`/g, (_, what) => `capture the ${what.includes("--sky") ? "sky" : what.split(" ")[0]} (under Calibrate)`],
  [/`scatd capture background --sky`/g, "the Sky step, under Calibrate"],
  [/`scatd aim`/g, "Aim, under Measure"],
  [/`scatd (scan abort|stop)`/g, "“Stop the mount”"],
  [/`scatd status`/g, "the Health page"],
];

/** The daemon's advice names commands, which here have pages and buttons. */
export const forThisPage = (advice = "") => PLACES.reduce((text, [from, to]) => text.replace(from, to), advice);

export const utc = (t_ns) => new Date(t_ns / 1e6).toISOString().slice(0, 19).replace("T", " ");

/** As in "20 Dec 14:30". */
export const dayAndTime = (t_ns) => new Date(t_ns / 1e6).toUTCString().replace(/^\w+, (\d+ \w+) \d+ (\d+:\d+).*/, "$1 $2");

export function duration(seconds) {
  for (const [unit, size_s] of [["days", 86400], ["h", 3600], ["min", 60]]) {
    if (seconds >= 2 * size_s) return `${Math.round(seconds / size_s)} ${unit}`;
  }
  return `${Math.round(seconds)} s`;
}

export const age = (seconds) =>
  seconds >= 0 && seconds !== null ? `${duration(seconds)} old` : "age unknown (check the clock)";

export const sentence = (text) =>
  (/^(scatd|[vh]{2}\b|\w+_)/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1)) +
  (/[.?]$/.test(text) ? "" : ".");

export const shortcomings = (calibration) => [
  ...(calibration.sign_resolved ? [] : ["sign unresolved"]),
  ...(calibration.crosspol_calibrated ? [] : ["cross-pol uncalibrated"]),
];
