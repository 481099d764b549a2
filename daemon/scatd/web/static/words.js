// Numbers, times and flags, in words.

import { make } from "./dom.js";

const MEANINGS = {
  sign_unresolved: "vh and hv may have the wrong sign. Capture the rod.",
  crosspol_uncalibrated: "vh and hv are not calibrated. Capture the rod.",
  calibration_stale: "The calibration no longer holds. Capture the background and the sphere.",
  clipped: "A sample reached full scale, so this is wrong. Lower the gain, and calibrate again.",
  sweeps_lost: "Sweeps went missing; those that came are averaged rightly.",
  alignment_unknown: "The stream's channels may be out of step. Turn GNU Radio's tags on.",
  pulse_aliased: "The sample rate is too low for the chirp.",
  drift_uncorrected: "The calibration loop is missing, weak or clipped, so drift is left in.",
  drift_large: "The loop shows over 6 dB of drift, and may be at fault. Capture the sphere.",
  background_not_applied: "The background is for other radar settings. Capture it again.",
  scene_moving: "The scene moves within a look, so this reads low. Average fewer sweeps.",
  gain_unconfirmed: "The sphere's echo jumped at the last refresh. Verify on another target.",
  echo_off_centre: "The echo is far from the set range, so its level is off. Set the range.",
  weak_echo: "The echo is under 20 dB over the noise. Average more sweeps, or come nearer.",
  echo_at_gate_edge: "An echo is at the gate's edge. Move or widen the gate.",
  echo_misplaced: "The echo is not where the geometry puts it. Check the height and incidence.",
  verification_failed: "The calibration failed its last check. Calibrate again.",
  incidence_off: "The measured incidence is over 1° from the one used.",
  polarization_turned: "The truck's tilt turns v and h, which adds to vh. Level the truck.",
  pointing_unknown: "The mount gave no fresh angle, so the last one was used.",
  tilt_unknown: "The inclinometer gave no fresh reading, so a level truck was assumed.",
  distance_unknown: "There was no speed, so the record ended by its count of looks.",
  range_ambiguous: "Part of the footprint is past the unambiguous range. Lower the angle.",
  near_field: "The target is in the antenna's near field. Move it farther off.",
  reference_near_field: "The calibration's sphere was in the near field. Move it farther off.",
};

function meaning(flag) {
  if (/^[vh]{2}_under_noise$/.test(flag)) {
    return `${flag.slice(0, 2)} is under its noise equivalent: trust only its interval.`;
  }
  return Object.hasOwn(MEANINGS, flag) ? MEANINGS[flag] : "See the runbook.";
}

export const flagLines = (flags) =>
  [...new Set(flags)].map((flag) => make("p.warning", make("b", `⚑ ${flag}`), " ", meaning(flag)));

/** Whether a record's flags cast doubt on this channel. */
export const doubts = (flags, channel) =>
  flags.some((flag) => !flag.endsWith("_under_noise") || flag.startsWith(channel));

export const fixed = (value, digits = 1) =>
  typeof value === "number" ? value.toFixed(digits).replace("-", "−") : "none";

export const utc = (t_ns) => new Date(t_ns / 1e6).toISOString().slice(0, 19).replace("T", " ");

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
