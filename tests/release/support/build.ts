import { PROGRAM, REPOSITORY } from "../../support/sandbox.ts";

/** A build is a checkout with the words that start its bundle. The tests use this one, and the recorder a release's. */
export const CURRENT_BUILD = { checkout: REPOSITORY, command: PROGRAM };

/** The words that start a build as a process. If `now` is given, its clock is stopped at that time. */
export function commandOf({ command: [deno, run, ...rest] }, now?) {
  if (!now) return [deno, run, ...rest];
  const clock = `globalThis.Date = class extends Date {
    constructor(...given) { super(...given.length > 0 ? given : [${+now}]); }
    static now() { return ${+now}; }
  };`;
  return [deno, run, "--preload", `data:text/javascript;base64,${btoa(clock)}`, ...rest];
}
