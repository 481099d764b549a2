// Joins the parts: which page is open, what it needs from the console, and how it is drawn.

import { abandonAll, setUpCommands } from "./commands.js";
import { $, all } from "./dom.js";
import { drawGuide, scene, setUpGuide, sphereRange } from "./guide.js";
import { drawHealth } from "./health.js";
import { follow, hasMount, live } from "./link.js";
import { drawLog, setUpLog } from "./log.js";
import { drawMount, setUpMount } from "./mount.js";
import { drawNow } from "./now.js";
import { drawMatrix, drawProfile, drawSignatures, profilePart } from "./records.js";
import { drawScans, setUpScans } from "./scans.js";
import { drawSettings, setUpSettings } from "./settings.js";
import { drawSigma0 } from "./sigma0.js";
import { stage } from "./stage.js";
import { drawSummary } from "./summary.js";

const PAGES = {
  calibrate: { parts: () => [], scene, drawings: [drawGuide, drawMount] },
  measure: {
    parts: () => ["terrain", "plans", "notes"],
    scene: () => "field",
    drawings: [offerMount, drawNow, drawSettings, drawMount, drawScans, drawLog],
  },
  terrain: {
    parts: () => [profilePart(), "terrain", "history"],
    scene: () => "terrain",
    drawings: [drawProfile, drawSigma0, () => drawSignatures("terrain")],
  },
  target: {
    parts: () => [profilePart(), "matrix"],
    scene: () => "target",
    drawings: [drawProfile, drawMatrix, () => drawSignatures("matrix")],
  },
  health: { parts: () => ["calibrations"], scene: () => null, drawings: [drawHealth] },
};

let page = null; // until the radar's state is known, or one is chosen
let wasClosed = false;

function offerMount() {
  for (const card of all("#mount, #scan")) card.classList.toggle("unused", !hasMount());
}

function firstPage({ pause, calibration, measurement }) {
  if (pause || !calibration) return "calibrate";
  return { terrain: "terrain", point: "target" }[measurement.mode] ?? "measure";
}

function draw() {
  const { status } = live.parts;
  if (status) page ??= firstPage(status);
  $("main").dataset.page = page;
  for (const it of all("[data-on]")) it.hidden = !(status && it.dataset.on.split(" ").includes(page));
  for (const it of all("nav button")) it.setAttribute("aria-current", it.dataset.page === page);
  drawSummary();
  if (!status || document.hidden) return;
  stage(PAGES[page].scene());
  for (const drawing of PAGES[page].drawings) drawing();
}

function open(name) {
  page = name;
  draw();
  scrollTo(0, 0);
}

const question = () => ({
  parts: page && !document.hidden ? PAGES[page].parts() : [],
  sphere_m: page === "calibrate" ? sphereRange() : null,
});

for (const button of all("nav button")) button.onclick = () => open(button.dataset.page);
setUpCommands(draw);
setUpGuide(draw, () => open("measure"));
setUpSettings(draw);
setUpMount();
setUpScans(draw);
setUpLog();
$("#kind").oninput = () => ($("#kind").dataset.chosen = true);
$("#kind").onchange = $("#incidence").onchange = $("#library").onload = document.onvisibilitychange = draw;
setInterval(draw, 1000); // silence has no event
follow(question, () => {
  if (live.closed && !wasClosed) abandonAll();
  wasClosed = live.closed;
  draw();
});
draw();
