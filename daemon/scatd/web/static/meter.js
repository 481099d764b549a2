// The aiming meter: the echo's level, and how far that is under the best seen.

import { $, fill } from "./dom.js";
import { live } from "./link.js";
import { caption, whyOld } from "./records.js";
import { fixed } from "./words.js";

const UNDER_PEAK_DB = 9; // the scale's reach; it goes on 1 dB over
const ON_PEAK_DB = 0.15;

let peak_db = null;
let stale_ns = null;

export function resetPeak() {
  peak_db = null;
  stale_ns = live.parts.aim?.t_ns;
}

export function drawMeter(sphere_m, settled) {
  const aim = live.parts.aim?.sphere_m === sphere_m ? live.parts.aim : null;
  // A frozen number would pass for a steady aim, so an old one is not shown at all.
  const fresh = aim && settled && aim.t_ns !== stale_ns && !whyOld("profile");
  const level_db = fresh ? aim.level_db : null;
  if (level_db !== null) peak_db = Math.max(peak_db ?? level_db, level_db);
  const under_db = level_db === null ? Infinity : peak_db - level_db;
  fill($("#level"), level_db === null ? "–" : `${fixed(level_db)} dB`);
  $("#bar").style.width = `${Math.max(0, (100 * (UNDER_PEAK_DB - under_db)) / (UNDER_PEAK_DB + 1))}%`;
  $("#bar").classList.toggle("on-peak", under_db <= ON_PEAK_DB);
  const where = under_db <= ON_PEAK_DB ? "At" : `${fixed(under_db)} dB under`;
  const idle = sphere_m ? "No reading" : "Give the target's range";
  fill($("#peak"), level_db === null ? idle : `${where} the peak of ${fixed(peak_db)} dB`);
  caption("aim", "profile", aim, () => {
    if (aim.range_m === null) return "That range is outside the profile.";
    const doubt = aim.at_edge ? " That is the edge of the search: check the range." : "";
    return `The strongest vv and hh near ${sphere_m} m is at ${fixed(aim.range_m, 2)} m. Uncalibrated.${doubt}`;
  });
}
