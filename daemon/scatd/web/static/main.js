// Joins the parts: which page is open, what it needs from the console, and how it is drawn.

import { abandonAll, setUpCommands } from "./commands.js";
import { $, all } from "./dom.js";
import { drawGuide, scene, setUpGuide, sphereRange } from "./guide.js";
import { drawHealth, drawSummary } from "./health.js";
import { follow, live } from "./link.js";
import { drawMatrix, drawProfile, drawSignatures, profilePart } from "./records.js";
import { drawSigma0 } from "./sigma0.js";
import { stage } from "./stage.js";

const PAGES = {
  target: {
    parts: () => [profilePart(), "matrix"],
    scene: () => "target",
    drawings: [drawProfile, drawMatrix, () => drawSignatures("matrix")],
  },
  terrain: {
    parts: () => [profilePart(), "terrain", "history"],
    scene: () => "terrain",
    drawings: [drawProfile, drawSigma0, () => drawSignatures("terrain")],
  },
  calibrate: { parts: () => [], scene, drawings: [drawGuide] },
  health: { parts: () => ["calibrations"], scene: () => null, drawings: [drawHealth] },
};

let page = null; // until the radar's mode is known, or one is chosen
let wasClosed = false;

function draw() {
  const mode = live.parts.status?.measurement.mode;
  if (mode) page ??= mode === "terrain" ? "terrain" : "target";
  for (const it of all("[data-on]")) it.hidden = !it.dataset.on.split(" ").includes(page);
  for (const it of all("nav button")) it.setAttribute("aria-current", it.dataset.page === page);
  drawSummary();
  if (!page || document.hidden) return;
  stage(PAGES[page].scene());
  for (const drawing of PAGES[page].drawings) drawing();
}

const question = () => ({
  parts: page && !document.hidden ? PAGES[page].parts() : [],
  sphere_m: page === "calibrate" ? sphereRange() : null,
});

for (const button of all("nav button")) {
  button.onclick = () => {
    page = button.dataset.page;
    draw();
  };
}
setUpCommands(draw);
setUpGuide(draw);
$("#incidence").onchange = $("#library").onload = document.onvisibilitychange = draw;
setInterval(draw, 1000); // silence has no event
follow(question, () => {
  if (live.closed && !wasClosed) abandonAll();
  wasClosed = live.closed;
  draw();
});
draw();
