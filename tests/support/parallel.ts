// Agents for a loop with several runs. They only wait, and the test gives their commands in its own process, which
// costs far less than a start of the program for each.

import { launching, reports } from "./agents.ts";
import { untilWhileRunning } from "./polling.ts";

const FOLDER = '"$DEV_NEXUS_PROJECT_ROOT/../agents"';
/** Notes its run, its first item and its process, and then does what the test writes to `RUN.go`. */
export const WAITS =
  `f=${FOLDER}/$DEV_NEXUS_RUN_ID; echo "$DEV_NEXUS_RUN_ID \${DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS%%,*} $$ $*" >> ${FOLDER}/log; ` +
  `echo busy $$; n=0; until [ -e "$f.go" ] || [ $((n += 1)) -gt 1200 ]; do sleep 0.1; done; . "$f.go"`;

export async function start(box, count, config = launching(WAITS)) {
  box.project(config);
  box.write("agents/log", "");
  for (let n = 1; n <= count; n++) await box.item(`Work ${n}`);
}

/** The agents that have started, in the order of their items. */
export const agentsIn = (box) =>
  box.read("agents/log").split("\n").filter(Boolean).map((line) => {
    const [runId, id, pid, ...args] = line.split(" ");
    const env = { ...box.env, DEV_NEXUS_RUN_ID: runId, DEV_NEXUS_PROJECT_ROOT: box.root };
    const agent = {
      runId,
      id,
      pid: Number(pid),
      ceilingUsd: Number(args[args.indexOf("--max-budget-usd") + 1]),
      does: (...words) => box.ok(...words, { env }),
      ends(line = reports()) {
        Deno.renameSync(box.write(`agents/${runId}.draft`, line), box.path(`agents/${runId}.go`));
      },
      async finishes(line?) {
        await agent.does("work-item", "update", id, "--status", "done");
        agent.ends(line);
      },
      async lands() {
        await agent.does("work-item", "claim", `core:${id}`);
        const { worktree } = await agent.does("worktree", "prepare", "--work-item", `core:${id}`);
        box.commit(worktree.worktreePath, `${id}.txt`);
        return await agent.does("worktree", "merge", worktree.name);
      },
    };
    return agent;
  }).sort((a, b) => a.id.localeCompare(b.id));

export async function started(box, loop, count) {
  await untilWhileRunning(loop, () => agentsIn(box).length >= count);
  return agentsIn(box);
}

/** Starts `run`. `shows` waits for a line of its progress. */
export function running(box, ...flags) {
  let stderr = "";
  const options = typeof flags.at(-1) === "object" ? flags.pop() : {};
  const loop = box.json("run", ...flags, { ...options, onOutput: (output) => stderr = output.stderr });
  const shows = (pattern) => untilWhileRunning(loop, () => new RegExp(pattern).test(stderr));
  return Object.assign(loop, { shows, stderr: () => stderr });
}

export const runOf = ({ runs }, { runId }) => runs.find((each) => each.runId === runId).run;
export const movedBy = (result, agent) => runOf(result, agent).progress.workItems.map(({ id }) => id);
