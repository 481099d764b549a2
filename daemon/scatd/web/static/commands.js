// Changes: the token, sending a command, and saying how it went.

import { $, fill, make } from "./dom.js";
import { sentence } from "./words.js";

const waiting = new Set();

export const token = () => localStorage.getItem("token");

function keep(value) {
  if (value) localStorage.setItem("token", value);
  else localStorage.removeItem("token");
  $("#lock").textContent = value ? "Lock" : "Unlock";
}

/** Gives {result}, or {reason, remedy}, with `unknown` if the command may have taken effect. */
export async function send(command, args = {}, { bearer = token(), patienceMs } = {}) {
  const abandon = new AbortController();
  waiting.add(abandon);
  if (patienceMs) setTimeout(() => abandon.abort(), patienceMs);
  try {
    const response = await fetch("command", {
      method: "POST",
      headers: { Authorization: `Bearer ${encodeURIComponent(bearer)}` },
      body: JSON.stringify({ command, args }),
      signal: abandon.signal,
    });
    if (response.status === 401) {
      keep(null);
      if (command !== "stage" && !$("#unlock").open) $("#unlock").showModal();
    }
    return { ...(await response.json()), unknown: response.status === 504 };
  } catch {
    const remedy = "It may or may not have taken effect. Check once the link is back.";
    return { reason: "the console did not answer", remedy, unknown: true };
  } finally {
    waiting.delete(abandon);
  }
}

/** When the link is gone, so are the answers. */
export const abandonAll = () => waiting.forEach((it) => it.abort());

export const verdict = (kind, heading, ...lines) =>
  make(`div.verdict.${kind}`, make("b", heading), ...lines.filter(Boolean).map((it) => make("p", it)));

export const refusal = ({ reason, remedy, unknown }) =>
  verdict("fault", unknown ? "No answer" : "Refused", sentence(reason), remedy);

export function notify(content) {
  fill($("#notice-text"), content);
  $("#notice").hidden = false;
}

async function stopTheMount() {
  notify(verdict("warning", "Stopping the mount…"));
  const reply = await send("scan_abort", {}, { patienceMs: 8000 });
  const failed = "THE MOUNT MAY STILL BE MOVING. If anyone is at risk, cut its power.";
  notify(
    reply.result
      ? verdict("ok", "The mount was told to stop. The scan and its schedule are ended.")
      : verdict("fault", failed, sentence(reply.reason), reply.remedy),
  );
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
  $("#lock").onclick = () => (token() ? keep(null) : $("#unlock").showModal());
  $("#unlock-close").onclick = () => $("#unlock").close();
  $("#unlock form").onsubmit = async (event) => {
    event.preventDefault();
    const bearer = $("#token").value.trim();
    const reply = await send("unlock", {}, { bearer, patienceMs: 8000 });
    const problem = reply.unknown ? sentence(reply.reason) : "That is not this console's token.";
    fill($("#unlock-problem"), !reply.result && problem);
    if (!reply.result) return;
    keep(bearer);
    $("#token").value = "";
    $("#unlock").close();
    onUnlock();
  };
  $("#stop").onclick = stopTheMount;
  $("#dismiss").onclick = () => ($("#notice").hidden = true);
}
