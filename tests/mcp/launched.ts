import assert from "node:assert/strict";
import { standIn, withProfiles } from "../agents/stand-ins.ts";
import { reports, UNTIL_GO } from "../support/agents.ts";
import { until } from "../support/sandbox.ts";
import { connect } from "./client.ts";

/** A config whose coordinator is the preset for Claude Code. */
export const withPreset = (more = {}) =>
  withProfiles(["claude"], { publication: { strategy: "local_only", targetBranch: "dev-nexus/work" }, ...more });

/** Launches a stand-in for Claude Code, and lends `work` its prompt, its variables and the server of its preset. */
export async function asLaunchedAgent(box, work) {
  standIn(
    box,
    "claude",
    `touch ${box.path("started")}`,
    UNTIL_GO,
    `rm ${box.path("started")} ${box.root}/go`,
    reports(),
  );
  let ended;
  const run = box.json("automation", "run-once").then((result) => ended = result);
  try {
    await until(() => ended || box.exists("started"));
    assert(!ended, ended?.summary);
    const variables = box.read("seen/claude.env").matchAll(/^(DEV_NEXUS_\w+)=(.*)$/gm);
    const env = { ...box.env, ...Object.fromEntries([...variables].map(([, name, value]) => [name, value])) };
    const [server] = Object.values(JSON.parse(box.read("seen/claude.args").match(/^\{"mcpServers.*/m)[0]).mcpServers);
    const [tools, compact] = [server.args[server.args.indexOf("--tools") + 1], server.args.includes("--compact")];
    await using client = connect(box, { tools, compact, env });
    return await work({ client, env, server, prompt: box.read("seen/claude.stdin") });
  } finally {
    box.write(`${box.root}/go`, "");
    await run;
  }
}
