// The charts' common look. The library reads markup in its labels, so it is given only numbers
// and our own words: text from the daemon goes in the captions.

import { $ } from "./dom.js";

export const CHANNELS = {
  vv: { color: "#0047ab", symbol: "circle" },
  hh: { color: "#c43c00", symbol: "square" },
  vh: { color: "#00703c", symbol: "diamond" },
  hv: { color: "#8a1c9c", symbol: "cross" },
};

const drawn = new Map();

export const axis = (text, more = {}) => ({
  title: { text, standoff: 4 },
  automargin: true,
  showline: true,
  linecolor: "#000",
  gridcolor: "#ccc",
  zeroline: false,
  ...more,
});

/** One line for each channel; those of a flagged record are dotted. */
export const lines = (values, x, flags = [], names = Object.keys(CHANNELS)) =>
  names.map((name, order) => ({
    ...x,
    y: values[name],
    name,
    zorder: -order,
    mode: "lines",
    line: { color: CHANNELS[name].color, width: order < 2 ? 2.5 : 1.5, dash: flags.length ? "dot" : "solid" },
  }));

/** `build` gives [traces, layout], and is called only when one of `sources` has changed. */
export function plot(name, sources, build, whyEmpty = "Nothing yet") {
  const element = $(`#${name}-chart`);
  const state = [...sources, whyEmpty, element.clientWidth, element.clientHeight];
  if (!window.Plotly?.react || drawn.get(name)?.every((it, n) => it === state[n])) return;
  drawn.set(name, state);
  const [traces, layout] = sources[0] ? build() : [[], empty(whyEmpty)];
  const common = {
    width: element.clientWidth,
    height: element.clientHeight,
    font: { family: "system-ui, sans-serif", size: 14, color: "#000" },
    margin: { l: 58, r: 8, t: 6, b: 42 },
    legend: { y: 1 },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger scrolls the page
    uirevision: name,
  };
  Plotly.react(element, traces, { ...common, ...layout }, { displayModeBar: false, showTips: false });
}

const empty = (text) => ({
  xaxis: { visible: false },
  yaxis: { visible: false },
  annotations: [{ text, showarrow: false, xref: "paper", yref: "paper", font: { size: 18 } }],
});
