import $ from "dax";
import { type Figure, median, Scratch } from "../measure.ts";
import { itemLines } from "./backlog.ts";
import { type Build, type Builds } from "./support/builds.ts";
import { noiseOf } from "./support/verdict.ts";

const [ITEMS, RUNS] = [100_000, 10_000];

export default async function measure([ours, release]: Builds): Promise<Figure[]> {
  using scratch = new Scratch();
  const { views, changes, scriptBytes } = await timeViews(scratch, ours);
  const released = await timeViews(scratch, release);
  const { openings, jumps }: { openings: number[]; jumps: number[] } = await browse(ours, "time-diff.ts");

  return [
    ...Object.entries(views).map(([path, times]): Figure => ({
      what: path === "/" ? `first view, ${ITEMS} items and ${RUNS} runs` : `the view ${path}`,
      value: median(times),
      release: released.views[path] && median(released.views[path]),
      noise: released.views[path] && noiseOf(times, released.views[path]),
      // The builds do not alternate, since each drives the browser with a script of its own.
      tolerance: 0.3,
      dependsOnMachine: true,
      unit: "ms",
      atMost: path === "/" ? 1000 : undefined,
      detail: `median of ${times.length}, each on a new server; the slowest took ${Math.max(...times).toFixed(0)} ms`,
    })),
    {
      what: "a change appears",
      value: Math.max(...changes),
      unit: "ms",
      atMost: 2000,
      dependsOnMachine: true,
      detail: `the slowest of ${changes.length}`,
    },
    { what: "the first view's script", value: scriptBytes / 1000, unit: "KB", atMost: 300, detail: "not compressed" },
    {
      what: "a 20,000-line diff opens",
      value: median(openings),
      unit: "ms",
      atMost: 2000,
      dependsOnMachine: true,
      detail: `median of ${openings.length}, from loading the page to the first lines`,
    },
    {
      what: "  a jump in it is drawn",
      value: median(jumps),
      unit: "ms",
      atMost: 200,
      dependsOnMachine: true,
      detail: `median of ${jumps.length}; the slowest took ${Math.max(...jumps).toFixed(0)} ms`,
    },
  ];
}

/** Playwright needs more permissions than the benchmarks have, so it runs as the browser tests do. */
function browse({ checkout }: Build, script: string, ...args: string[]) {
  return $`${Deno.execPath()} run -q -P=cli --allow-sys tests/browser/support/${script} ${args}`.cwd(checkout).json();
}

async function timeViews(
  scratch: Scratch,
  build: Build,
): Promise<{ views: Record<string, number[]>; changes: number[]; scriptBytes: number }> {
  const root = await scratch.project(build.name, {
    automation: {
      mode: "agent_launch",
      selector: { statuses: ["ready"] },
      agent: { command: "true" },
      budget: { maxRuns: 2 * RUNS, windowMs: 86_400_000 },
    },
  });
  await scratch.run(
    [...build.program, "work-item", "import", scratch.write("items.jsonl", itemLines(ITEMS))],
    build.name,
  );
  await recordRuns(scratch, build, root);
  return browse(build, "time-views.ts", JSON.stringify({ cwd: root, env: scratch.env }));
}

/** Made-up runs, all within the last day, since the first view sums those up. */
async function recordRuns({ env }: Scratch, build: Build, root: string): Promise<void> {
  const { insertRun, loadProject, newRun, systemHost, withWorkspace } = await build.library();
  const host = systemHost({ env });
  await withWorkspace(
    host,
    await loadProject(host, root),
    { writes: true },
    ({ store }) =>
      store.transaction(async (store) => {
        for (let n = 0; n < RUNS; n++) {
          const startedAt = new Date(Date.now() - (RUNS - n) * 8000).toISOString();
          const commit = n.toString(16).padStart(40, "a");
          const item = {
            componentId: "primary",
            id: `local-${3 * n + 3}`,
            title: `Fix ${n}`,
            status: "done" as const,
          };
          await insertRun(
            store,
            newRun({
              id: `run-${n}`,
              projectId: build.name,
              status: n % 10 === 0 ? "failed" : "completed",
              launched: true,
              startedAt,
              finishedAt: startedAt,
              summary: `Fixed the parser's cache and added a test for it, in attempt ${n}`,
              commitIds: [commit],
              usage: { inputTokens: 200_000, outputTokens: 5000, costUsd: 0.4 },
              progress: { workItems: [item], newCommitCount: 1 },
              evidence: n % 1000 === 0
                ? {
                  verdict: "contradicted",
                  commits: [{ id: commit, componentId: null, state: "unknown" }],
                  checks: [],
                }
                : {
                  verdict: "confirmed",
                  commits: [{ id: commit, componentId: "primary", state: "landed" }],
                  checks: [],
                },
            }),
          );
        }
      }),
  );
}
