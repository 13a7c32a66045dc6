// Walks a new user's journey with the program that the arguments start, in an empty folder and an empty home.
// Outside Windows, PATH holds only git and sh.

import assert from "node:assert/strict";
import { delimiter, join, resolve } from "node:path";
import { exists, makeFolder } from "../lib/system/files.ts";
import { findProgram } from "../lib/system/find-program.ts";
import { systemHost } from "../lib/system/host.ts";
import { runProgram, signalChild } from "../lib/system/programs.ts";
import { shellLine } from "../lib/system/shell.ts";
import { print, Scratch } from "./measure.ts";

const host = systemHost();
const program = Deno.args.map((word) => exists(word) ? resolve(word) : word);
assert(program.length > 0, "Give the program to try, such as dist/bin/dev-nexus.");

using scratch = new Scratch();
const [app, tools] = ["app", "tools"].map((name) => join(scratch.folder, name));
[app, tools].forEach(makeFolder);
const isWindows = host.platform === "windows";
if (!isWindows) {
  for (const name of ["git", "sh"]) {
    Deno.symlinkSync(findProgram(host, name, app)!, join(tools, name));
  }
}
const env = {
  ...isWindows && host.env,
  ...scratch.env,
  PATH: isWindows ? [tools, host.env.PATH].join(delimiter) : tools,
};
let steps = 0;

// deno-lint-ignore no-explicit-any
async function devNexus(line: string | string[], { exitCode = 0, cwd = app } = {}): Promise<any> {
  const args = typeof line === "string" ? line.split(" ") : line;
  const { code, stdout, stderr } = await runProgram([...program, ...args, "--json"], { env, cwd });
  assert.equal(code, exitCode, `dev-nexus ${args.join(" ")}\n${stderr}${stdout}`);
  print(`ok ${++steps} ${args.slice(0, 3).join(" ")}`);
  return JSON.parse(stdout);
}

async function git(cwd: string, ...args: string[]): Promise<string> {
  const { code, stdout, stderr } = await runProgram(["git", ...args], { env, cwd });
  assert.equal(code, 0, stderr);
  return stdout.trim();
}

assert.match((await devNexus("--version")).version, /^\d+\.\d+\.\d+/);
assert((await devNexus("demo shown", { cwd: scratch.folder })).runs.length > 1);

await git(app, "init", "--quiet");
await git(app, "commit", "--quiet", "--allow-empty", "--message=Start");
assert.equal((await devNexus("status", { exitCode: 1 })).code, "project_not_found");
await devNexus("init");
assert.equal(await git(app, "status", "--porcelain"), "?? dev-nexus.project.json");
assert.match(Deno.readTextFileSync(join(app, ".dev-nexus/skills/worktree/SKILL.md")), /name: worktree/);
await devNexus(["automation", "enqueue", "--title", "Größe prüfen"]);
assert.equal((await devNexus("work-item list --search GRÖSSE")).workItems.length, 1);

// The agent is this program too, with a result that is ready beforehand.
const result = scratch.write("result.json", '{"status": "completed", "summary": "Looked"}');
const report = isWindows
  ? `copy "${result}" "%DEV_NEXUS_AGENT_RESULT_FILE%"`
  : `read -r text < ${shellLine([result], host.platform)}; echo "$text" > "$DEV_NEXUS_AGENT_RESULT_FILE"`;
assert.equal(
  (await devNexus(["automation", "run-once", "--command", `dev-nexus work-item claim local-1 && ${report}`])).status,
  "completed",
);

assert((await devNexus("work-item claim local-1")).claimed);
const { worktreePath } = (await devNexus("worktree prepare --work-item local-1")).worktree;
Deno.writeTextFileSync(join(worktreePath, "size.txt"), "1\n");
await git(worktreePath, "add", "size.txt");
await git(worktreePath, "commit", "--quiet", "--message=Check the size");
await devNexus(["worktree", "merge", worktreePath]);
assert.equal(await git(app, "show", "dev-nexus/work:size.txt"), "1");
assert.equal((await devNexus("work-item get local-1")).workItem.status, "done");
assert.equal((await devNexus("automation target-report")).report.runSummary.completedRunCount, 1);
const { checks } = await devNexus("doctor");
assert.equal(checks.find(({ id }: { id: string }) => id === "mcp-server").status, "passed");

const dashboard = new Deno.Command(program[0], {
  args: [...program.slice(1), "dashboard", "--json"],
  env,
  clearEnv: true,
  cwd: app,
  stdout: "piped",
}).spawn();
try {
  const { url } = JSON.parse(new TextDecoder().decode((await dashboard.stdout.getReader().read()).value));
  const script = (await (await fetch(url)).text()).match(/<script[^>]* src="([^"]+)"/)![1];
  assert((await (await fetch(new URL(script, url))).text()).length > 10_000, "the dashboard's script is inside");
  print(`ok ${++steps} dashboard`);
} finally {
  signalChild(dashboard);
  await dashboard.status;
}
print(`${steps} passed, 0 failed`);
