// σ⁰ against incidence and against time, and as a table, with its 90 % intervals.

import { $, fill, make, table } from "./dom.js";
import { live } from "./link.js";
import { CHANNELS, axis, plot } from "./plot.js";
import { dayAndTime, doubts, fixed, flagLines, last, place } from "./words.js";

const MAX_SHOWN = 150;
const NONE = "No terrain records yet";
const FADED = 0.3;
const OUTLIER_DB = 25; // under its channel's median
const MAX_SPAN_DB = 60;
const BAR_ROOM_DB = 6;

const degree = (point) => Math.round(point.incidence_deg);
const isCurrent = (point) => point.calibration_id === live.parts.status?.calibration?.id;
/** With nothing left after the noise there is no value, and only an upper bound. */
const level = (point, name) => point.sigma0_db[name][0] ?? point.sigma0_db[name][2];
const known = (values) => values.filter((it) => it !== null);

/** The axis's range. It leaves out stray low points, and the long lower bars of weak ones. */
function scale(points) {
  const channels = Object.keys(CHANNELS).map((name) => known(points.map((it) => level(it, name))));
  const top = Math.max(...channels.flat());
  const usual = channels.flatMap((levels) => {
    const median = [...levels].sort((a, b) => a - b)[levels.length >> 1];
    return levels.filter((it) => it >= Math.max(median - OUTLIER_DB, top - MAX_SPAN_DB));
  });
  if (!usual.length) return [-40, 0];
  const ends = known(points.flatMap((it) => Object.values(it.sigma0_db).flat()));
  const low = Math.max(Math.min(...ends), Math.min(...usual) - BAR_ROOM_DB);
  return [low - 1, Math.min(Math.max(...ends), top + 2 * BAR_ROOM_DB) + 1];
}

const isUnder = (point, name, floor_db) => (level(point, name) ?? floor_db) < floor_db;

function traces(points, x, [floor_db, top_db]) {
  const size = points.length > 30 ? 6 : 8;
  const ofChannel = (name, order, shown, opacity) => {
    const { color, symbol } = CHANNELS[name];
    const common = { mode: "markers", legendgroup: name, zorder: -order, showlegend: false, opacity };
    const rows = shown
      .filter((it) => !isUnder(it, name, floor_db))
      .map((it) => [x(it), doubts(it.flags, name), ...it.sigma0_db[name]]);
    const measured = rows.filter(([, , value]) => value !== null);
    const values = {
      ...common, name,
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
    const arrows = (list, y, text, shape = "triangle-down-open") => ({
      ...common, name: `${name} ${text}`,
      x: list.map((row) => row[0]), y: list.map((row) => row[y]),
      marker: { color, size: size + 8, symbol: shape },
    });
    const edge_db = floor_db + 0.04 * (top_db - floor_db);
    const strays = shown.filter((it) => isUnder(it, name, floor_db)).map((it) => [x(it), edge_db]);
    return [
      values,
      arrows(rows.filter(([, , value, , high]) => value === null && high !== null), 4, "is under"),
      arrows(measured.filter(([, , , low]) => low === null), 2, "or less"),
      { ...arrows(strays, 1, "is off the scale", "triangle-down"), hoverinfo: "name" },
    ].filter((it) => it.x.length);
  };
  return Object.entries(CHANNELS).flatMap(([name, { color, symbol }], order) => [
    ...ofChannel(name, order, points.filter(isCurrent), 1),
    ...ofChannel(name, order, points.filter((it) => !isCurrent(it)), FADED),
    { mode: "markers", legendgroup: name, name, x: [null], y: [null], marker: { color, symbol, size: 10 } },
  ]);
}

function chart(card, source, points, x, xaxis, choice, text) {
  const range = scale(points);
  const layout = { xaxis, yaxis: axis("σ⁰, dB", { range }), uirevision: choice, showlegend: true };
  const sources = [points.length ? source : null, choice, live.parts.status?.calibration?.id];
  plot(card, sources, () => [traces(points, x, range), layout], NONE);
  const some = (test) => points.some((it) => Object.keys(CHANNELS).some((name) => test(it, name)));
  const notes = [
    "Bars hold 90\u00a0%.",
    some((it) => !isCurrent(it)) && "Faded points are from another calibration.",
    some((it, name) => doubts(it.flags, name)) && "Hollow points are flagged.",
    some((it, name) => it.sigma0_db[name].includes(null)) && "▽ may be anywhere lower.",
    some((it, name) => isUnder(it, name, range[0])) && "▼ is off the scale.",
    some((it) => it.amended) && "Some are amended.",
  ];
  fill($(`#${card} .caption`), points.length > 0 && make("p", [text(), ...notes].filter(Boolean).join(" ")));
}

export function sigma0Cell(point, name) {
  const [value, low, high] = point.sigma0_db[name];
  const flag = doubts(point.flags, name) ? "⚑" : "";
  if (value === null) return make("div.sigma0", make("b", high === null ? "none" : `<${fixed(high)}`, flag));
  const interval = low === null ? `under ${fixed(high)}` : `${fixed(low)}…${fixed(high)}`;
  return make("div.sigma0", make("b", fixed(value), flag), high !== null && make("small", interval));
}

function drawTable(points) {
  const names = Object.keys(CHANNELS);
  const remarks = (it) => [!isCurrent(it) && "old", it.amended && "amended"].filter(Boolean).join(", ");
  const row = (it) => [
    make("div.sigma0", make("b", `${fixed(it.incidence_deg)}°`), make("small", remarks(it))),
    ...names.map((name) => sigma0Cell(it, name)),
  ];
  const numbers = table(["", ...names], points.map(row));
  points.forEach((it, n) => numbers.rows[n + 1].classList.toggle("superseded", !isCurrent(it)));
  fill($("#numbers .body"), points.length ? numbers : make("p", NONE));
  fill(
    $("#numbers .caption"),
    live.history_problem && make("p.warning", `Earlier records are missing: ${live.history_problem}`),
    // Advice on a calibration that has been replaced would only mislead.
    ...flagLines(points.filter(isCurrent).flatMap((it) => it.flags)),
  );
}

export function drawSigma0() {
  const kind = chooseKind();
  const source = live.histories[kind];
  const where = last(source)?.place;
  const points = source.filter((it) => it.place === where);
  const newest = [...new Map(points.map((it) => [degree(it), it])).values()];
  newest.sort((a, b) => a.incidence_deg - b.incidence_deg);
  const since = () => dayAndTime(Math.min(...newest.map((it) => it.t_ns)));
  const newestText = () => `${where ? `${where}: the` : "The"} newest at each angle, since ${since()} UTC.`;
  chart("angle", source, newest, (it) => it.incidence_deg, axis("incidence, °"), kind, newestText);
  drawTable(newest);

  const chosen = chooseIncidence(newest.map(degree), last(points));
  const series = points.filter((it) => degree(it) === chosen).slice(-MAX_SHOWN);
  const time = (it) => new Date(it.t_ns / 1e6).toISOString().slice(0, -1);
  const xaxis = axis("", { type: "date", nticks: 4 });
  if (series.length === 1) xaxis.range = [-6e10, 6e10].map((ns) => time({ t_ns: series[0].t_ns + ns }));
  chart("time", source, series, time, xaxis, `${kind} ${chosen}`, () => `At ${chosen}°, in UTC.`);
}

/** Scans and the records between them are never mixed. Scans come first, if they are of this plot. */
function chooseKind() {
  const { scanned, resting } = live.histories;
  const select = $("#kind");
  select.hidden = !(scanned.length && resting.length);
  if (select.hidden) return scanned.length ? "scanned" : "resting";
  const here = place(live.parts.status?.measurement ?? {});
  const hasMovedOn = last(scanned).place !== here && last(resting).place === here;
  if (!select.dataset.chosen) select.value = hasMovedOn ? "resting" : "scanned";
  return select.value;
}

function chooseIncidence(degrees, newest) {
  const select = $("#incidence");
  const before = select.value;
  fill(select, new Option("Newest angle", ""), ...degrees.map((it) => new Option(`${it}°`, it)));
  select.value = degrees.map(String).includes(before) ? before : "";
  return select.value ? Number(select.value) : newest && degree(newest);
}
