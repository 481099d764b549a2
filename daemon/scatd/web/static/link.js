// The live link. The page asks, the console answers, and only then does the page ask again.

const SILENCE_MS = 5000;
const PATIENCE_MS = 25000; // a thin link may be slow, and not broken
const RETRY_MS = 1000;

/** What the console last said. `parts` holds the newest of each kind. */
export const live = { parts: {}, ages_s: {}, histories: { scanned: [], resting: [] }, heardMs: null, closed: false, why: "" };

/** By the wall clock, since a sleeping tablet stops the other. */
export const silentMs = () => Math.abs(Date.now() - live.heardMs);
export const reachesConsole = () => live.heardMs !== null && !live.closed && silentMs() < SILENCE_MS;
export const reachesDaemon = () => reachesConsole() && live.linked;
export const hasMount = () => "positioner" in live.parts.status.health.readings;

export function follow(question, onChange) {
  const socket = new WebSocket(new URL("live", location.href.replace(/^http/, "ws").split("#")[0]));
  let watchdog, pause;

  function expect() {
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, PATIENCE_MS);
  }
  function ask() {
    socket.send(JSON.stringify(question()));
    expect();
  }
  function lose(event) {
    [watchdog, pause].forEach(clearTimeout);
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    Object.assign(live, { closed: true, why: event?.reason ?? "" });
    setTimeout(() => follow(question, onChange), RETRY_MS);
    onChange();
  }

  socket.onopen = ask;
  socket.onclose = lose;
  socket.onmessage = ({ data }) => {
    take(JSON.parse(data));
    pause = setTimeout(ask, question().sphere_m ? 200 : 500);
    onChange();
  };
  expect();
}

function take({ parts, histories, ...rest }) {
  Object.assign(live, rest, { heardMs: Date.now(), closed: false, why: "" });
  Object.assign(live.parts, parts);
  for (const [name, { keep, add }] of Object.entries(histories)) {
    const held = live.histories[name];
    live.histories[name] = [...held.slice(held.length - keep), ...add];
  }
}
