// What each scenario script shares. Such a script runs inside the isolation, as: SCRIPT PROGRAMS_JSON SCENARIO AGENT

import assert from "node:assert/strict";
import { Sandbox } from "../../support/sandbox.ts";
import { giveAgent } from "./accounts.ts";
import { assertIsolated } from "./isolation.ts";
import { startModel } from "./model-server.ts";

await assertIsolated();
export const [programs, scenario, agent] = [JSON.parse(Deno.args[0]), ...Deno.args.slice(1)];
export const box = new Sandbox();
export const CONFIG = "my.app/dev-nexus.project.json";
export const nexus = (...args) => box.spawn(...args, "--json").json();

/** A repository after `init`, with one item. Each agent has a model of its own, and one global config file. */
export async function startProject(...agents) {
  for (const tool of ["node", "bash", "bwrap", "socat", "make", "curl"]) box.allowTool(tool);
  const models = agents.map((agent) => {
    const model = startModel();
    return Object.assign(model, { globalConfig: giveAgent(box, agent.replace(/-acp$/, ""), programs, model) });
  });
  box.cwd = box.repository("my.app");
  box.env.GREETING = "hello";
  box.commit("my.app", "Makefile", "test:\n\t[ ! -e greeting.txt ] || grep -x $(GREETING) greeting.txt\n");
  for (const file of ["AGENTS.md", "CLAUDE.md"]) box.commit("my.app", file, "Our house rule: be kind.\n");
  const flags = agents.flatMap((agent) => agent === "opencode-acp" ? ["--acp", "opencode acp"] : ["--agent", agent]);
  assert.equal((await nexus("init", ...flags)).exitCode, 0);
  await nexus("automation", "enqueue", "--title", "Add a greeting");
  return models;
}

export function editAutomation(edit) {
  const config = box.readJson(CONFIG);
  edit(config.automation);
  box.write(CONFIG, JSON.stringify(config));
}

export const worktreeIn = (request) => request.match(/worktreePath\W+?(\/[^"\\]+)/)[1];

/** Runs the scenario that the arguments name, and exits. */
export async function runScenario(scenarios) {
  try {
    await scenarios[scenario]();
  } catch (error) {
    const { stdout } = await box.run("automation", "logs");
    throw new Error(`${error.stack}\n\nThe agent's last output:\n${stdout.replace(/^(.{900}).*/gm, "$1…")}`);
  } finally {
    await box.close();
  }
  // The model servers would keep this process alive.
  Deno.exit(0);
}
