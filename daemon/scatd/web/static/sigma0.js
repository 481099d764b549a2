// σ⁰ against incidence and against time, with its 90 % intervals.

import { $, fill, make } from "./dom.js";
import { live } from "./link.js";
import { CHANNELS, axis, plot } from "./plot.js";
import { doubts, flagLines, utc } from "./words.js";

const MAX_SHOWN = 150;
const NONE = "No terrain records yet";

const degree = (point) => Math.round(point.incidence_deg);

function traces(points, x) {
  return Object.entries(CHANNELS).flatMap(([name, { color, symbol }], order) => {
    const rows = points.map((it) => [x(it), doubts(it.flags, name), ...it.sigma0_db[name]]);
    const measured = rows.filter(([, , value]) => value !== null);
    // With nothing left after the noise there is no value, and only a bound.
    const bounded = rows.filter(([, , value, , high]) => value === null && high !== null);
    const common = { mode: "markers", legendgroup: name, zorder: -order };
    const size = points.length > 30 ? 6 : 8;
    const values = {
      ...common, name, showlegend: false,
      x: measured.map((row) => row[0]),
      y: measured.map((row) => row[2]),
      marker: {
        color, size, line: { color, width: 1.5 },
        symbol: measured.map(([, doubted]) => (doubted ? `${symbol}-open` : symbol)),
      },
      error_y: {
        color, thickness: 1.5, width: points.length > 30 ? 3 : 8, symmetric: false,
        array: measured.map(([, , value, , high]) => (high ?? value) - value),
        arrayminus: measured.map(([, , value, low]) => value - (low ?? value)),
      },
    };
    const bounds = (list, y, text) => ({
      ...common, name: `${name} ${text}`, showlegend: false,
      x: list.map((row) => row[0]), y: list.map((row) => row[y]),
      marker: { color, size: size + 8, symbol: "triangle-down-open" },
    });
    const bottomless = measured.filter(([, , , low]) => low === null);
    const key = { ...common, name, x: [null], y: [null], marker: { color, symbol, size: 10 } };
    return [values, bounds(bounded, 4, "is under"), bounds(bottomless, 2, "or less"), key];
  });
}

function explain(card, points, text) {
  const flags = points.flatMap((it) => it.flags);
  const unbounded = points.some((it) => Object.values(it.sigma0_db).flat().includes(null));
  const notes = [
    "Bars hold 90 %.",
    flags.length ? "Hollow points are flagged." : "",
    unbounded ? "▽ may be anywhere lower; alone, it is only an upper bound." : "",
  ];
  fill(
    $(`#${card} .caption`),
    points.length > 0 && make("p", `${text()} ${notes.join(" ")}`),
    live.history_problem ? make("p.warning", `Earlier records are missing: ${live.history_problem}`) : null,
    ...flagLines(flags),
  );
}

export function drawSigma0() {
  const points = live.points;
  const source = points.length ? points : null;
  const newest = [...new Map(points.map((it) => [degree(it), it])).values()];
  const yaxis = () => axis("σ⁰, dB");
  const byAngle = () => [traces(newest, (it) => it.incidence_deg), { xaxis: axis("incidence, °"), yaxis: yaxis() }];
  plot("angle", [source], byAngle, NONE);
  explain("angle", newest, () => `The newest at each angle, since ${utc(Math.min(...newest.map((it) => it.t_ns))).slice(0, -3)} UTC.`);

  const chosen = chooseIncidence(newest.map(degree).sort((a, b) => a - b), points.at(-1));
  const series = points.filter((it) => degree(it) === chosen).slice(-MAX_SHOWN);
  const time = (it) => new Date(it.t_ns / 1e6).toISOString().slice(0, -1);
  const xaxis = axis("", { type: "date", nticks: 5 });
  plot("time", [source, chosen], () => [traces(series, time), { xaxis, yaxis: yaxis(), uirevision: `${chosen}` }], NONE);
  explain("time", series, () => `At ${chosen}°, in UTC.`);
}

function chooseIncidence(degrees, last) {
  const select = $("#incidence");
  const before = select.value;
  fill(select, new Option("Newest angle", ""), ...degrees.map((it) => new Option(`${it}°`, it)));
  select.value = degrees.map(String).includes(before) ? before : "";
  return select.value ? Number(select.value) : last && degree(last);
}
