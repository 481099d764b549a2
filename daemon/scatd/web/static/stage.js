// In the demo only: has the simulator show what the page or the step is about.

import { send, token } from "./commands.js";
import { live } from "./link.js";

const RETRY_MS = 1000;

let shown = null;
let busy = false;

export const isStaged = (scene) => !live.simulated || !token() || (shown === scene && !busy);

export async function stage(scene) {
  if (!scene || busy || isStaged(scene)) return;
  busy = true;
  const reply = await send("stage", { scene });
  shown = reply.result ? scene : null;
  // The wait also lets a profile of the new scene arrive.
  setTimeout(() => (busy = false), reply.result ? RETRY_MS / 2 : RETRY_MS);
}
