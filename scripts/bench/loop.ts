import { newCycle } from "../../lib/automation/run/cycles.ts";
import { loadProject } from "../../lib/project/project.ts";
import { inTransaction, withWorkspace } from "../../lib/project/workspace.ts";
import { newRun } from "../../lib/store/records.ts";
import { appendCycles } from "../../lib/store/runs/cycles.ts";
import { insertRun } from "../../lib/store/runs/runs.ts";
import { systemHost } from "../../lib/system/host.ts";
import { MB } from "../../lib/system/limits.ts";
import { msBetween } from "../../lib/system/time.ts";
import { type Figure, median, medianTimes, peakMemoryMb, PROGRAM, Scratch } from "../measure.ts";

const HISTORY = 10_000;
const AGENT = `echo '{"status": "completed", "summary": "Done"}' > "$DEV_NEXUS_AGENT_RESULT_FILE"`;
const AUTOMATION = {
  mode: "agent_launch",
  budget: { maxRuns: 100_000, windowMs: 86_400_000 },
  agent: { command: AGENT, relaunch: { maxStalledRuns: 1000 } },
};

export default async function measure(): Promise<Figure[]> {
  using scratch = new Scratch();
  const name = "history";
  const root = await scratch.project(name, { automation: AUTOMATION });
  // A chain in which only the last item is free, so that finding it means passing over all the others.
  const chain = Array.from({ length: HISTORY + 1 }, (_, n) => ({
    id: `local-${n + 1}`,
    title: `Step ${n + 1}`,
    blockedBy: n < HISTORY ? [`local-${n + 2}`] : [],
  }));
  await scratch.run([...PROGRAM, "work-item", "import", scratch.write("chain.json", JSON.stringify(chain))], name);
  await addHistory(scratch, root);

  const queries = ["eligible-work", "target-report"];
  const [empty, ...times] = await medianTimes([
    () => scratch.emptyScript(),
    ...queries.map((query) => () => scratch.run([...PROGRAM, "automation", query, "--json"], name)),
  ]);
  await scratch.project("fresh", { automation: AUTOMATION });
  await scratch.run([...PROGRAM, "work-item", "create", "--title", "Work"], "fresh");
  const memoryWith = (megabytes: number) =>
    peakMemoryMb(scratch, [
      ...PROGRAM,
      "automation",
      "run-once",
      "--command",
      `yes | head -c ${megabytes * MB}; ${AGENT}`,
    ], "fresh");
  const [quiet, loud, louder] = [await memoryWith(1), await memoryWith(100), await memoryWith(1000)];

  return [
    ...queries.map((query, index) => ({
      what: `${query}, ${HISTORY} dependencies and runs`,
      value: times[index] / empty,
      unit: "× empty",
      atMost: 4,
      detail: `${times[index].toFixed(0)} ms against ${empty.toFixed(0)} ms`,
    })),
    { what: "from one launch to the next", value: await msPerLaunch(scratch, "fresh"), unit: "ms", atMost: 100 },
    { what: `  with ${HISTORY} dependencies and runs`, value: await msPerLaunch(scratch, name), unit: "ms" },
    { what: "memory with 1 MB of output", value: quiet, unit: "MB" },
    // Compiled code and V8's young generation grow to a fixed size once a loop is hot.
    { what: "  with 100 MB", value: loud, unit: "MB", atMost: Math.ceil(quiet + 12) },
    { what: "  with 1000 MB", value: louder, unit: "MB", atMost: Math.ceil(quiet + 12) },
  ];
}

/** The agent only writes its result, so nearly all of this is ours. */
async function msPerLaunch(scratch: Scratch, project: string): Promise<number> {
  const { runs } = JSON.parse(await scratch.run([...PROGRAM, "run", "--max-runs", "41", "--json"], project));
  const starts: string[] = runs.map(({ run }: { run: { startedAt: string } }) => run.startedAt);
  return median(starts.slice(1).map((start, index) => msBetween(starts[index], start)));
}

async function addHistory(scratch: Scratch, root: string): Promise<void> {
  const host = systemHost({ env: scratch.env });
  await withWorkspace(
    host,
    await loadProject(host, root),
    { writes: true },
    (workspace) =>
      inTransaction(workspace, async (workspace) => {
        for (let n = 1; n <= HISTORY; n++) {
          const at = new Date(Date.now() - (HISTORY - n) * 600_000).toISOString();
          const commit = n.toString(16).padStart(40, "a");
          const run = newRun({
            id: `run-${n}`,
            projectId: workspace.project.id,
            status: "completed",
            launched: true,
            startedAt: at,
            finishedAt: at,
            summary: `Did step ${n}, and checked it`,
            commitIds: [commit],
            verification: [{ command: "npm test", status: "passed", summary: null, recordedAt: at }],
            progress: {
              workItems: [{ componentId: "primary", id: `local-${n}`, title: `Step ${n}`, status: "done" }],
              newCommitCount: 1,
            },
            evidence: {
              verdict: "confirmed",
              commits: [{ id: commit, componentId: "primary", state: "landed" }],
              checks: [],
            },
          });
          await insertRun(workspace.store, run);
          await appendCycles(workspace.store, [
            newCycle(workspace, { status: "completed", runId: run.id, summary: run.summary }),
          ]);
        }
      }),
  );
}
