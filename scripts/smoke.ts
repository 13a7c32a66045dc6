// Walks a new user's journey with the program that the arguments start, in an empty folder and an empty home.
// Outside Windows, PATH holds only git and sh.

import assert from "node:assert/strict";
import { delimiter } from "node:path";
import $, { type CommandBuilder, type Path } from "dax";
import { systemHost } from "../lib/system/host.ts";
import { shellLine } from "../lib/system/processes/shell.ts";
import { print, Scratch } from "./measure.ts";

const host = systemHost();
const program = Deno.args.map((word) => $.path(word).existsSync() ? $.path(word).resolve().toString() : word);
assert(program.length > 0, "Give the program to try, such as dist/bin/dev-nexus.");

using scratch = new Scratch();
const [app, tools] = ["app", "tools"].map((name) => scratch.folder.join(name).ensureDirSync());
const isWindows = host.platform === "windows";
if (!isWindows) {
  for (const name of ["git", "sh"]) tools.join(name).symlinkToSync($.whichSync(name)!, { kind: "absolute" });
}
const env = {
  ...isWindows && host.env,
  ...scratch.env,
  PATH: isWindows ? [tools, host.env.PATH].join(delimiter) : `${tools}`,
};
let steps = 0;
const run = (cwd: Path, words: string[]): CommandBuilder => $`${words}`.cwd(cwd).clearEnv().env(env).stdin("null");

// deno-lint-ignore no-explicit-any
async function devNexus(line: string | string[], { exitCode = 0, cwd = app } = {}): Promise<any> {
  const args = typeof line === "string" ? line.split(" ") : line;
  const { code, stdout, stderr } = await run(cwd, [...program, ...args, "--json"]).quiet().noThrow();
  assert.equal(code, exitCode, `dev-nexus ${args.join(" ")}\n${stderr}${stdout}`);
  print(`ok ${++steps} ${args.slice(0, 3).join(" ")}`);
  return JSON.parse(stdout);
}

const git = (cwd: Path, ...args: string[]): Promise<string> => run(cwd, ["git", ...args]).text();

assert.match((await devNexus("--version")).version, /^\d+\.\d+\.\d+/);
assert((await devNexus("demo shown", { cwd: scratch.folder })).runs.length > 1);

await git(app, "init", "--quiet");
await git(app, "commit", "--quiet", "--allow-empty", "--message=Start");
assert.equal((await devNexus("status", { exitCode: 1 })).code, "project_not_found");
await devNexus("init");
assert.equal(await git(app, "status", "--porcelain"), "?? dev-nexus.project.json");
assert.match(app.join(".dev-nexus/skills/worktree/SKILL.md").readTextSync(), /name: worktree/);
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
$.path(worktreePath).join("size.txt").writeTextSync("1\n");
await git(worktreePath, "add", "size.txt");
await git(worktreePath, "commit", "--quiet", "--message=Check the size");
await devNexus(["worktree", "merge", worktreePath]);
assert.equal(await git(app, "show", "dev-nexus/work:size.txt"), "1");
const { changes } = await devNexus("review list");
assert.deepEqual([changes.length, changes[0].workItemId, changes[0].state], [1, "local-1", "pending"]);
assert.equal((await devNexus("review accept local-1")).status, "accepted");
assert.equal(app.join("size.txt").readTextSync().trim(), "1");
assert.equal((await devNexus("work-item get local-1")).workItem.status, "done");
assert.equal((await devNexus("automation target-report")).report.runSummary.completedRunCount, 1);
const { checks } = await devNexus("doctor");
assert.equal(checks.find(({ id }: { id: string }) => id === "mcp-server").status, "passed");

// The Agent Client Protocol's SDK is loaded only when such an agent is launched.
if (!isWindows) {
  const agent = scratch.write(
    "agent.sh",
    `while read -r line; do
      case $line in *session/prompt*) ${report};; esac
      id=\${line#*'"id":'}
      echo '{"jsonrpc":"2.0","id":'"\${id%%,*}"',"result":{"protocolVersion":1,"sessionId":"s","stopReason":"end_turn"}}'
    done`,
  );
  await devNexus(["init", "--acp", `sh "${agent}"`]);
  await devNexus("automation enqueue --title Another");
  assert.equal((await devNexus("automation run-once")).status, "completed");
}

const dashboard = run(app, [...program, "dashboard", "--json"]).stdout("piped").noThrow().spawn();
try {
  const { url } = JSON.parse(new TextDecoder().decode((await dashboard.stdout().getReader().read()).value));
  const script = (await (await fetch(url)).text()).match(/<script[^>]* src="([^"]+)"/)![1];
  const read = async (name: string) => (await fetch(new URL(name, url))).text();
  const review = (await read(script)).match(/import\("([^"]+)"\)/)![1];
  assert((await read(review)).includes("diff --git"), "the dashboard's scripts are inside");
  print(`ok ${++steps} dashboard`);
} finally {
  dashboard.kill();
  await dashboard;
}
print(`${steps} passed, 0 failed`);
