// Waits for a command that runs in this process to have noticed something, where a fixed sleep would only hope so.

import assert from "node:assert/strict";
import { UNTIL_GO } from "./agents.ts";
import { until } from "./sandbox.ts";

/** Like `until`, but fails at once if the command `running` ends first. */
export async function untilWhileRunning(running, condition) {
  let hasEnded = false;
  running.catch(() => {}).then(() => hasEnded = true);
  await until(() => condition() || hasEnded, String(condition));
  if (!condition()) assert.fail(`The command ended too early: ${JSON.stringify(await running).slice(0, 500)}`);
}

/** Waits until the command `running` has polled a file whose path matches `pattern` another `times` times. */
export async function untilPolled(running, pattern, times) {
  const { statSync } = Deno;
  let [polls, lastAt] = [0, -Infinity];
  Deno.statSync = (path) => {
    if (pattern.test(path)) {
      // One poll may look at the file several times in quick succession.
      if (performance.now() - lastAt > 50) polls++;
      lastAt = performance.now();
    }
    return statSync(path);
  };
  try {
    await untilWhileRunning(running, () => polls >= times);
  } finally {
    Deno.statSync = statSync;
  }
}

/** A line of an agent's script. The agent waits there until `survivingPause` lets it continue. */
export const PAUSE = `: > "$DEV_NEXUS_PROJECT_ROOT/paused"; ${UNTIL_GO}`;

/** Holds the agent at `PAUSE` until its launcher has inspected it five times without ending it. Returns the result. */
export async function survivingPause(box, running) {
  await untilWhileRunning(running, () => box.exists("suite/paused"));
  await untilPolled(running, /result\.json$/, 5);
  box.write("suite/go", "");
  const result = await running;
  for (const file of ["suite/paused", "suite/go"]) Deno.removeSync(box.path(file));
  return result;
}
