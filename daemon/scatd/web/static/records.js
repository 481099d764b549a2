// The charts of the newest record: the range profile, the matrix and the signatures.

import { $, fill, make } from "./dom.js";
import { live, reachesDaemon } from "./link.js";
import { CHANNELS, axis, lines, plot } from "./plot.js";
import { duration, fixed, flagLines, utc } from "./words.js";

const MODES = { matrix: "point", terrain: "terrain" };
const PROFILE_SILENCE_S = 3;

/** Why the newest record of a topic does not show the present, or null if it does. */
export function whyOld(topic, record) {
  const status = live.parts.status;
  if (!reachesDaemon() || !status) return "the link is down";
  if (!status.receiving) return "no sweeps arrive";
  if (topic === "profile") return live.ages_s.profile > PROFILE_SILENCE_S ? "no new profile" : null;
  if (!status.calibration) return "there is no calibration";
  const isBetweenScans = record?.scan && status.measurement.mode === "idle";
  if (status.measurement.mode !== MODES[topic] && !isBetweenScans) return `the radar is not in ${MODES[topic]} mode`;
  if (record && record.calibration_id !== status.calibration.id) return "the calibration has changed";
  if (record && status.health.readings.measurement?.status === "fault") return "nothing is measured";
  return record && live.ages_s[topic] === null ? "it is from the archive" : null;
}

export function caption(card, topic, record, text) {
  const why = record && whyOld(topic, record);
  const age_s = live.ages_s[topic];
  const ago = !why && age_s > 5 ? ` Measured ${duration(age_s)} ago.` : "";
  const flags = record?.flags ?? [];
  $(`#${card}`).classList.toggle("old", Boolean(why));
  fill(
    $(`#${card} .caption`),
    why ? make("p.fault", make("b", "OLD"), ` From ${utc(record.t_ns)} UTC: ${why}.`) : null,
    record ? make("p", text(), record.amended && " Amended.", ago) : null,
    // What to do about an old record's flags may have been done.
    ...(why && flags.length ? [make("p", `⚑ ${flags.join(", ")}`)] : flagLines(flags)),
  );
}

const nothing = (topic) => `Nothing yet: ${whyOld(topic) ?? "waiting for a record"}`;

export const profilePart = () => ($("#near-gate").checked ? "gate" : "profile");

export function drawProfile() {
  const profile = live.parts[profilePart()];
  const build = () => {
    const [x0, x1] = profile.gate_edges_m ?? [];
    const gate = {
      type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, layer: "below",
      fillcolor: "#ffeeb0", line: { color: "#000", width: 1, dash: "dash" },
    };
    return [
      lines(profile.power_db, { x0: profile.first_m, dx: profile.step_m }, profile.flags),
      {
        xaxis: axis("range, m"),
        yaxis: axis("power, dB"),
        shapes: profile.gate_edges_m ? [gate] : [],
        uirevision: profilePart(),
      },
    ];
  };
  plot("profile", [profile], build, nothing("profile"));
  caption("profile", "profile", profile, () => {
    const gate = profile.gate_edges_m?.map((edge_m) => fixed(edge_m, 2)).join(" to ");
    return `Uncalibrated, with the background. ${gate ? `The gate is shaded: ${gate} m.` : "No gate."}`;
  });
}

export function drawMatrix() {
  const matrix = live.parts.matrix;
  const against = (values, yaxis, names) => () => [
    lines(matrix[values], { x: matrix.frequency_ghz }, matrix.flags, names),
    { xaxis: axis("frequency, GHz"), yaxis, showlegend: true },
  ];
  plot("rcs", [matrix], against("rcs_dbsm", axis("σ, dBsm")), nothing("matrix"));
  const degrees = axis("degrees", { range: [-190, 190], dtick: 90 });
  const phases = () => {
    const [traces, layout] = against("phase_deg", degrees, ["hh", "vh", "hv"])();
    // Points, since a line would cross the chart at each wrap.
    const symbol = (name) => (matrix.flags.length ? "circle-open" : CHANNELS[name].symbol);
    const marker = ({ name, line }) => ({ color: line.color, size: 5, symbol: symbol(name) });
    return [traces.map((it) => ({ ...it, mode: "markers", marker: marker(it) })), layout];
  };
  plot("phase", [matrix], phases, nothing("matrix"));
  caption("rcs", "matrix", matrix, () => {
    const noisy = (name) => (matrix.snr_db[name] > 3 ? "" : " (noise)");
    const mean = (name) => `${name} ${fixed(matrix.mean_dbsm[name], 2)}${noisy(name)}`;
    return `Band mean: ${Object.keys(CHANNELS).map(mean).join(", ")} dBsm.`;
  });
  caption("phase", "matrix", matrix, () => "Left out where an element is lost in the noise.");
}

export function drawSignatures(topic) {
  const record = live.parts[topic];
  const signatures = record?.signatures;
  const build = () => {
    const map = (name, xaxis) => ({
      type: "heatmap", zsmooth: "best", name, xaxis,
      x: signatures.orientation_deg, y: signatures.ellipticity_deg, z: signatures[name],
      zmin: 0, zmax: 1, colorscale: record.flags.length ? "Greys" : "Viridis",
      showscale: name === "co", colorbar: { thickness: 12, tickvals: [0, 0.5, 1], ypad: 4 },
    });
    const across = (name, domain) => axis(`${name} orientation, °`, { domain, dtick: 45, range: [-90, 90] });
    return [
      [map("co", "x"), map("cross", "x2")],
      {
        xaxis: across("co", [0, 0.46]),
        xaxis2: across("cross", [0.54, 1]),
        yaxis: axis("ellipticity, °", { dtick: 30, range: [-45, 45] }),
      },
    ];
  };
  plot("signatures", [signatures], build, record ? "Nothing is left after the noise" : nothing(topic));
  caption("signatures", topic, record, () => {
    const what = topic === "matrix" ? "Mean over the band" : `At ${fixed(record.incidence_deg)}°`;
    return `${what}, as a share of the greatest power. 0° is v.`;
  });
}
