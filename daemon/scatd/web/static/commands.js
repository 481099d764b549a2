// Changes: the token, sending a command, and saying how it went.

import { $, fill, make } from "./dom.js";
import { live } from "./link.js";
import { forThisPage, sentence } from "./words.js";

const SAVING_MS = 60000;

const waiting = new Set();

export const token = () => localStorage.getItem("token");

function keep(value) {
  if (value) localStorage.setItem("token", value);
  else localStorage.removeItem("token");
  $("#lock").textContent = value ? "Lock" : "Unlock";
}

/** Gives {result}, or {reason, remedy}, with `unknown` if the request may have taken effect. */
async function post(path, body, take, { bearer = token(), patienceMs } = {}) {
  const abandon = new AbortController();
  waiting.add(abandon);
  if (patienceMs) setTimeout(() => abandon.abort(), patienceMs);
  try {
    const response = await fetch(path, {
      method: "POST",
      headers: { Authorization: `Bearer ${encodeURIComponent(bearer)}` },
      body: JSON.stringify(body),
      signal: abandon.signal,
    });
    if (response.ok) return await take(response);
    if (response.status === 413) return { reason: "that is too long to send" };
    if (response.status === 401) {
      keep(null);
      if (body.command !== "stage") askForToken();
    }
    return { ...(await response.json()), unknown: response.status === 504 };
  } catch {
    const remedy = "It may or may not have taken effect. Check once the link is back.";
    return { reason: "the console did not answer", remedy, unknown: true };
  } finally {
    waiting.delete(abandon);
  }
}

/** With `seen_s`, the console can refuse a move that the link has held up. */
export const send = (command, args = {}, options = {}) =>
  post("command", { command, args, seen_s: live.now_s }, (response) => response.json(), options);

export const download = (wanted, name) =>
  post("export", wanted, async (response) => {
    const file = await response.blob();
    const link = Object.assign(make("a"), { href: URL.createObjectURL(file), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), SAVING_MS);
    return { result: { name, bytes: file.size } };
  });

function askForToken() {
  $("#unlock").hidden = false;
  $("#token").focus();
}

/** When the link is gone, so are the answers. */
export const abandonAll = () => waiting.forEach((it) => it.abort());

export const verdict = (kind, heading, ...lines) =>
  make(`div.verdict.${kind}`, make("b", heading), ...lines.filter(Boolean).map((it) => make("p", it)));

export const refusal = ({ reason, remedy, unknown }) =>
  verdict("fault", unknown ? "No answer" : "Refused", sentence(reason), forThisPage(remedy));

export function notify(content) {
  fill($("#notice-text"), content);
  $("#notice").hidden = false;
}

export function setUpCommands(onUnlock) {
  // Browsers never send what follows the #, so the token stays out of every log.
  function adopt() {
    const given = new URLSearchParams(location.hash.slice(1)).get("token");
    if (given) history.replaceState(null, "", location.pathname);
    keep(given ?? token());
  }
  adopt();
  addEventListener("hashchange", adopt);
  $("#lock").onclick = () => (token() ? keep(null) : askForToken());
  $("#unlock-close").onclick = () => ($("#unlock").hidden = true);
  $("#unlock form").onsubmit = async (event) => {
    event.preventDefault();
    const bearer = $("#token").value.trim();
    const reply = await send("unlock", {}, { bearer, patienceMs: 8000 });
    const problem = reply.unknown ? sentence(reply.reason) : "That is not this console's token.";
    fill($("#unlock-problem"), !reply.result && problem);
    if (!reply.result) return;
    keep(bearer);
    $("#token").value = "";
    $("#unlock").hidden = true;
    onUnlock();
  };
  $("#dismiss").onclick = () => ($("#notice").hidden = true);
}
