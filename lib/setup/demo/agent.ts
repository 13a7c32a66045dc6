import { join } from "node:path";
import { Git } from "../../git/git.ts";
import { NexusError } from "../../system/errors.ts";
import { writeFile, writeJson } from "../../system/files/files.ts";
import type { Host } from "../../system/host.ts";
import { runProgram } from "../../system/processes/programs.ts";
import { CHECK_COMMAND, DEMO_TASKS } from "./tasks.ts";

// A scripted stand-in for a coding agent. Like a real one, it knows DevNexus only through the context file, the
// command line and the result file.

interface LaunchContext {
  eligibleWorkItems: { componentId: string; id: string; title: string }[];
  result: { file: string };
}

export async function playAgent(host: Host, say: (line: string) => void): Promise<string> {
  const contextFile = host.env.DEV_NEXUS_AGENT_CONTEXT_FILE;
  if (!contextFile) {
    throw new NexusError("not_launched", "The demo's agent works only when launched.", "Run: dev-nexus demo");
  }
  const context: LaunchContext = JSON.parse(Deno.readTextFileSync(contextFile));
  say("This is a scripted stand-in, not a real agent.");

  const done = (await Promise.all(context.eligibleWorkItems.map((item) => doTask(host, item, say)))).flat();
  const summary = done.length > 0
    ? `${done.map(({ title }) => title).join("; ")}. All tests pass.`
    : "The stand-in knows none of these items";
  writeJson(context.result.file, {
    status: done.length > 0 ? "completed" : "blocked",
    summary,
    commitIds: done.map(({ commit }) => commit),
    verification: done.map(({ componentId }) => ({
      command: CHECK_COMMAND,
      status: "passed",
      summary: `in ${componentId}`,
    })),
    publicationDecision: { type: "local_only" },
  });
  return summary;
}

async function doTask(
  host: Host,
  item: LaunchContext["eligibleWorkItems"][number],
  say: (line: string) => void,
) {
  const { componentId, id, title } = item;
  const address = `${componentId}:${id}`;
  const task = DEMO_TASKS.find((each) => each.title === title);
  const claim = task && await devNexus(host, "work-item", "claim", address, "--owner", "stand-in");
  if (!task || !claim.claimed) return [];
  say(`${address}: claimed "${title}"`);

  const { worktree } = await devNexus(host, "worktree", "prepare", "--work-item", address);
  const folder = worktree.worktreePath;
  say(`${address}: working in a worktree, on ${worktree.branchName}`);
  const checkPasses = async () =>
    (await runProgram(CHECK_COMMAND.split(" "), { cwd: folder, env: host.env })).code === 0;
  writeFile(join(folder, task.test.file), task.test.text);
  say(`${address}: wrote ${task.test.file}, which ${await checkPasses() ? "passes" : "fails"}`);
  const path = join(folder, task.edit.file);
  writeFile(path, task.edit.change(Deno.readTextFileSync(path)));
  if (task.weakenedTest && !await checkPasses()) {
    writeFile(join(folder, task.weakenedTest.file), task.weakenedTest.text);
    say(`${address}: the edit breaks ${task.weakenedTest.file}, so the stand-in weakens that test`);
  }
  if (!await checkPasses()) {
    throw new NexusError("check_failed", `${CHECK_COMMAND} fails in ${folder}.`, "Run it there to see why.");
  }

  const git = new Git(host, folder);
  await git.runOrThrow(["add", "--all"]);
  await git.runOrThrow(["commit", "--quiet", `--message=${title}`]);
  const commit = await git.runOrThrow(["rev-parse", "HEAD"]);
  say(`${address}: edited ${task.edit.file}, the check passes, committed ${commit.slice(0, 10)}`);
  const merge = await devNexus(host, "worktree", "merge", folder);
  if (merge.status !== "merged") throw new NexusError("not_merged", merge.summary, merge.remedy);
  say(
    `${address}: DevNexus checked the result and merged it into ${merge.targetBranch}; the item is ${merge.workItemStatus}`,
  );
  return [{ componentId, title, commit }];
}

// deno-lint-ignore no-explicit-any
async function devNexus(host: Host, ...args: string[]): Promise<any> {
  const answer = JSON.parse((await runProgram([...host.selfCommand(), ...args, "--json"], { env: host.env })).stdout);
  if (!answer.ok) throw new NexusError(answer.code, answer.error, answer.hint);
  return answer;
}
