// The field log, and taking the records home.

import { download, send } from "./commands.js";
import { $, fill, make } from "./dom.js";
import { isBusy, onSubmit } from "./forms.js";
import { live, reachesConsole, reachesDaemon } from "./link.js";
import { dayAndTime, utc } from "./words.js";

export function drawLog() {
  const line = ({ t_ns, text }) => make("p", make("b", dayAndTime(t_ns)), " ", text);
  fill($("#notes"), ...(live.parts.notes?.list ?? []).map(line).reverse());
  $("#add-note").disabled = isBusy($("#log")) || !reachesDaemon();
  $("#download").disabled = isBusy($("#export")) || !reachesConsole();
  fill($("#download"), isBusy($("#export")) ? "Exporting…" : "Download");
}

function exportRecords() {
  const now_ns = live.parts.status.t_ns; // the truck's clock, which the tablet's may not match
  const hours = Number($("#export-hours").value);
  const since = hours ? new Date(now_ns / 1e6 - hours * 3.6e6).toISOString() : null;
  const { value: format, dataset } = $("#export-format").selectedOptions[0];
  const name = `scatd-${utc(now_ns).replace(" ", "T").replace(/[-:]/g, "")}Z.${dataset.suffix}`;
  return download({ format, since }, name);
}

export function setUpLog() {
  onSubmit($("#log"), () => send("note", { text: $("#note-text").value }), () => void ($("#note-text").value = ""));
  onSubmit($("#export"), exportRecords, ({ name, bytes }) => `${name} is downloaded: ${Math.ceil(bytes / 1024)} kB.`);
}
