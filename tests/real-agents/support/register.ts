import { fileURLToPath } from "../../../lib/system/files/paths.ts";
import { installPrograms } from "./install.ts";
import { runIsolated } from "./isolation.ts";

const programs = JSON.stringify(await installPrograms());

/** Returns a function that makes a test of one scenario of `script` for each of the agents. */
export function scenariosIn(script) {
  const path = fileURLToPath(new URL(script, import.meta.url));
  return (name, agents, title) => {
    for (const agent of agents) Deno.test(`${agent} ${title}`, () => runIsolated(path, programs, name, agent));
  };
}
