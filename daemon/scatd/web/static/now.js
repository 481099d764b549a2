// Where the truck is, where it points and what it last measured, as numbers.

import { $, fill, make } from "./dom.js";
import { live } from "./link.js";
import { CHANNELS } from "./plot.js";
import { caption } from "./records.js";
import { sigma0Cell } from "./sigma0.js";
import { fixed } from "./words.js";

const known = (value) => typeof value === "number";
const degrees = (value) => (known(value) ? `${fixed(value)}°` : "–");
const figure = (title, ...content) => make("div", make("small", title), ...content);
const hemisphere = (value, sides) => `${Math.abs(value).toFixed(5)}° ${sides[Number(value < 0)]}`;

export function drawNow() {
  const [position, pointing] = [live.parts.status.position, live.parts.status.pointing ?? {}];
  const record = live.parts.terrain;
  const beside = (value, words) => known(value) && make("small", words);
  const tilt = `pitch ${degrees(pointing.pitch_deg)}, roll ${degrees(pointing.roll_deg)}`;
  const motion = position && [
    known(position.altitude_m) && `${fixed(position.altitude_m, 0)} m up`,
    known(position.speed_m_s) && `${fixed(position.speed_m_s)} m/s`,
  ];
  fill(
    $("#whereabouts"),
    figure("Incidence", make("b", degrees(pointing.incidence_deg)), beside(pointing.pitch_deg, tilt)),
    figure(
      "Azimuth",
      make("b", degrees(pointing.azimuth_deg)),
      beside(pointing.true_azimuth_deg, `${degrees(pointing.true_azimuth_deg)} from north`),
    ),
    position
      ? figure(
          "Position",
          make("b.position", `${hemisphere(position.latitude_deg, "NS")}\n${hemisphere(position.longitude_deg, "EW")}`),
          make("small", motion.filter(Boolean).join(", ")),
        )
      : figure("Position", make("b", "no fix")),
  );
  const channel = (name) => figure(`σ⁰ ${name}, dB`, record ? sigma0Cell(record, name) : make("b", "–"));
  fill($("#newest .figures"), ...Object.keys(CHANNELS).map(channel));
  caption("newest", "terrain", record, () => `At ${fixed(record.incidence_deg)}°, with 90 % intervals.`);
}
