import { MB } from "../../lib/system/limits.ts";
import { msBetween } from "../../lib/system/time.ts";
import { type Figure, median, peakMemoryMb, Scratch } from "../measure.ts";
import { type Build, type Builds, ofEach, timesEmpty, timesOf } from "./support/builds.ts";
import { noiseOf } from "./support/verdict.ts";

const HISTORY = 10_000;
const AGENT = `echo '{"status": "completed", "summary": "Done"}' > "$DEV_NEXUS_AGENT_RESULT_FILE"`;
const AUTOMATION = {
  mode: "agent_launch",
  budget: { maxRuns: 100_000, windowMs: 86_400_000 },
  agent: { command: AGENT, relaunch: { maxStalledRuns: 1000 } },
};
const MORE_MEMORY = { upTo: 1.25, since: "a run has more code, and loads all of it compiled to start sooner" };

export default async function measure(builds: Builds): Promise<Figure[]> {
  using scratch = new Scratch();
  // A chain in which only the last item is free, so that finding it means passing over all the others.
  const chain = Array.from({ length: HISTORY + 1 }, (_, n) => ({
    id: `local-${n + 1}`,
    title: `Step ${n + 1}`,
    blockedBy: n < HISTORY ? [`local-${n + 2}`] : [],
  }));
  const chainFile = scratch.write("chain.json", JSON.stringify(chain));
  const nexus = ({ name, program }: Build, project: "history" | "fresh", ...args: string[]) =>
    scratch.run([...program, ...args], `${name}-${project}`);
  for (const build of builds) {
    const root = await scratch.project(`${build.name}-history`, { automation: AUTOMATION });
    await nexus(build, "history", "work-item", "import", chainFile);
    await addHistory(scratch, build, root);
    await scratch.project(`${build.name}-fresh`, { automation: AUTOMATION });
    await nexus(build, "fresh", "work-item", "create", "--title", "Work");
  }

  async function queryTime(query: string): Promise<Figure> {
    const [times, empty] = await timesOf(builds, (build) => nexus(build, "history", "automation", query, "--json"), {
      beside: [() => scratch.emptyScript()],
    });
    return { what: `${query}, ${HISTORY} dependencies and runs`, ...timesEmpty(times, empty), atMost: 4 };
  }
  const memoryWith = ({ name, program }: Build, megabytes: number) => {
    const agent = `yes | head -c ${megabytes * MB}; ${AGENT}`;
    return peakMemoryMb(scratch, [...program, "automation", "run-once", "--command", agent], `${name}-fresh`);
  };
  /** The builds take turns at a few launches each. */
  async function launchTime(project: "history" | "fresh") {
    const gaps = { ours: [] as number[], release: [] as number[] };
    for (const build of [...builds, ...builds, ...builds]) {
      gaps[build.name].push(...gapsBetween(await nexus(build, project, "run", "--max-runs", "16", "--json")));
    }
    const noise = noiseOf(gaps.ours, gaps.release);
    return { value: median(gaps.ours), release: median(gaps.release), noise, unit: "ms", tolerance: 0.2 };
  }

  const queries = [await queryTime("eligible-work"), await queryTime("target-report")];
  // The first call compiles the code, which takes more memory than any output does.
  await ofEach(builds, (build) => memoryWith(build, 1));
  const quiet = await ofEach(builds, (build) => memoryWith(build, 1));
  // Compiled code and V8's young generation grow to a fixed size once a loop is hot.
  const flat = { unit: "MB", atMost: Math.ceil(quiet.value + 12) };
  return [
    ...queries,
    { what: "memory with 1 MB of output", ...quiet, unit: "MB", doesMore: MORE_MEMORY },
    { what: "memory with 100 MB", value: await memoryWith(builds[0], 100), ...flat },
    { what: "memory with 1000 MB", value: await memoryWith(builds[0], 1000), ...flat },
    { what: "from one launch to the next", ...await launchTime("fresh"), atMost: 100, dependsOnMachine: true },
    { what: `the same, with ${HISTORY} dependencies and runs`, ...await launchTime("history") },
  ];
}

/** The agent only writes its result, so nearly all of this is ours. */
function gapsBetween(loopResult: string): number[] {
  const { runs } = JSON.parse(loopResult);
  const starts: string[] = runs.map(({ run }: { run: { startedAt: string } }) => run.startedAt);
  return starts.slice(1).map((start, index) => msBetween(starts[index], start));
}

async function addHistory(scratch: Scratch, build: Build, root: string): Promise<void> {
  const { appendCycles, insertRun, inTransaction, loadProject, newCycle, newRun, systemHost, withWorkspace } =
    await build.library();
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
