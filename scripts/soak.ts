// Launches an agent that crashes, hangs, lies, gives up or succeeds at random, while its launcher is killed at random.
// Linux only. Takes the number of launches, and a seed for the choices.

import { loadProject } from "../lib/project/project.ts";
import { withWorkspace } from "../lib/project/workspace.ts";
import type { Run } from "../lib/store/records.ts";
import { type Attempt, attemptsSince } from "../lib/store/runs/attempts.ts";
import { systemHost } from "../lib/system/host.ts";
import { MB } from "../lib/system/limits.ts";
import { signalChild } from "../lib/system/processes/programs.ts";
import { listProcesses } from "../lib/system/processes/table.ts";
import { finishesWithin, sleep } from "../lib/system/time.ts";
import { median, print, PROGRAM, Scratch } from "./measure.ts";

const [launches = 1000, seed = 1] = Deno.args.map(Number);
const BEHAVIOURS = ["succeeds", "succeeds", "lies", "crashes", "crashes", "quits", "hangs", "lingers"] as const;
const MAX_ATTEMPTS = 2;
/** The last launcher makes this share of the launches without being killed, to show whether its memory grows. */
const SPARED_SHARE = 0.4;

// The kernel holds the lock until the last process of an agent is gone, so an overlap cannot go unseen.
const AGENT = `
exec 9>../agent.lock
flock -n 9 || echo "$DEV_NEXUS_RUN_ID" >> ../overlaps
behaviour=$(sed -n "$(($(wc -l < ../launches) + 1))p" ../plan)
echo "$DEV_NEXUS_RUN_ID $behaviour" >> ../launches
report() { echo "{\\"status\\": \\"completed\\", \\"summary\\": \\"$behaviour\\", \\"commitIds\\": [$1]}" > "$DEV_NEXUS_AGENT_RESULT_FILE"; }
item=\${DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS%%,*}
claim() { dev-nexus work-item claim $item | grep -q '^Claimed' && echo "$DEV_NEXUS_RUN_ID $item" >> ../claims; }
setsid sleep 600 &
case $behaviour in
  succeeds)
    claim
    git commit -q --allow-empty -m "$DEV_NEXUS_RUN_ID"
    dev-nexus work-item update $item --status done >/dev/null
    report "\\"$(git rev-parse HEAD)\\"" ;;
  lies) report '"0123456789abcdef"' ;;
  crashes) claim; kill -9 $$ ;;
  quits) claim; report ;;
  hangs) sleep 600 ;;
  lingers) report; sleep 600 ;;
esac`;

// V8 lets garbage pile up while there is room, so a leak shows only in what a full collection leaves.
const WATCH_MEMORY = `Deno.unrefTimer(setInterval(() => {
  gc();
  const { heapUsed, external } = Deno.memoryUsage();
  Deno.writeTextFileSync("../memory", heapUsed + external + "\\n", { append: true });
}, 1000));`;

const EXPECTED: Record<string, string> = {
  succeeds: "completed confirmed",
  lies: "completed contradicted",
  crashes: "failed unconfirmed",
  quits: "completed unconfirmed",
  hangs: "failed unconfirmed",
  lingers: "completed unconfirmed",
};

/** How the attempt of each behaviour that claims an item ends, unless its run is interrupted. */
const EXPECTED_OUTCOME: Record<string, string> = { succeeds: "closed", crashes: "failed", quits: "released" };

let state = seed;
const random = (): number => (state = state * 48271 % 0x7fffffff) / 0x7fffffff;

/** Never so many failures in a row that three items are parked, since that brake would end the last launcher early. */
function planOf(length: number): string[] {
  let failures = 0;
  return Array.from({ length }, () => {
    const behaviour = failures > MAX_ATTEMPTS ? "succeeds" : BEHAVIOURS[Math.floor(random() * BEHAVIOURS.length)];
    failures = behaviour === "succeeds" ? 0 : failures + Number(behaviour in EXPECTED_OUTCOME);
    return behaviour;
  });
}

/** Counts each kind of fault in the attempts, against the agent's own list of its claims. */
function attemptFaults(
  attempts: Attempt[],
  { claims, runs, behaviours, parked }: {
    claims: string[];
    runs: Run[];
    behaviours: Map<string, string>;
    parked: string[];
  },
): Record<string, number> {
  const recorded = new Set(attempts.map(({ runId, workItemId }) => `${runId} ${workItemId}`));
  const interrupted = new Set(runs.filter(({ reason }) => reason === "interrupted").map(({ id }) => id));
  const isMisjudged = ({ runId, outcome, charged }: Attempt) =>
    charged !== (outcome === "failed" || outcome === "released") ||
    (outcome !== EXPECTED_OUTCOME[behaviours.get(runId)!] && !(outcome === "interrupted" && interrupted.has(runId)));
  const charges = Map.groupBy(attempts.filter(({ charged }) => charged), ({ workItemId }) => workItemId);
  const exhausted = [...charges].filter(([, its]) => its.length >= MAX_ATTEMPTS).map(([id]) => id);
  return {
    "an attempt is missing": claims.filter((claim) => !recorded.has(claim)).length,
    // No agent claims more than once.
    "an attempt was counted twice": attempts.length - new Set(attempts.map(({ runId }) => runId)).size,
    "an attempt was left open or misjudged": attempts.filter(isMisjudged).length,
    "an item was tried too often": [...charges.values()].filter((its) => its.length > MAX_ATTEMPTS).length,
    "an item was parked or not, against its count": new Set(exhausted).symmetricDifference(new Set(parked)).size,
  };
}

async function soak(scratch: Scratch): Promise<string[]> {
  const mark = `SOAK_${crypto.randomUUID().replaceAll("-", "")}`;
  const linesOf = (name: string) => scratch.folder.join(name).readMaybeTextSync()?.split("\n").filter(Boolean) ?? [];
  const ask = async (...args: string[]) => JSON.parse(await scratch.run([...PROGRAM, ...args, "--json"], "project"));
  scratch.write("plan", planOf(launches * 2).join("\n"));
  scratch.write("launches", "");
  const cwd = await scratch.project("project", {
    automation: {
      mode: "agent_launch",
      backoff: { failureLimit: 1000, baseDelayMs: 1, maxDelayMs: 1 },
      target: { maxCycles: launches },
      agent: {
        command: `sh ${scratch.write("agent.sh", AGENT)}`,
        timeoutMs: 1500,
        resultGraceMs: 100,
        maxAttemptsPerItem: MAX_ATTEMPTS,
        relaunch: { whileEligible: true, maxStalledRuns: 1000 },
      },
    },
  });
  await ask("work-item", "import", scratch.write("items.jsonl", '{"title": "Work"}\n'.repeat(launches + 1)));

  const [deno, run, ...args] = [...PROGRAM, "automation", "coordinator-loop", "--interval-ms", "100"];
  const startLauncher = (...denoFlags: string[]) =>
    new Deno.Command(deno, {
      args: [run, ...denoFlags, ...args],
      cwd,
      env: { ...scratch.env, [mark]: "1" },
      clearEnv: true,
      stdout: "null",
      stderr: "null",
    }).spawn();
  let kills = 0;
  while (linesOf("launches").length < launches * (1 - SPARED_SHARE)) {
    // Two at a time, so that they compete for the lock and for the recovery of each other's killed runs.
    await Promise.all([startLauncher(), startLauncher()].map(async (launcher) => {
      if (await finishesWithin(launcher.status, 100 + random() * 2500)) return;
      signalChild(launcher, "SIGKILL");
      kills++;
      await launcher.status;
    }));
    // A kill can take away the success that the plan has between parked items.
    if ((await ask("automation", "status")).reason === "blocked_items") await ask("automation", "resume");
  }
  await startLauncher("--v8-flags=--expose-gc", `--preload=${scratch.write("watch-memory.js", WATCH_MEMORY)}`).status;
  const memory = linesOf("memory").map((bytes) => Number(bytes) / MB);
  await sleep(100);

  const runs: Run[] = (await ask("automation", "runs", "--limit", `${launches * 2}`)).runs;
  const started = new Map(linesOf("launches").map((line) => line.split(" ") as [string, string]));
  const { claims, components } = await ask("status");
  const host = systemHost({ env: scratch.env });
  const project = await loadProject(host, cwd);
  const attempts = await withWorkspace(host, project, { writes: false }, ({ store }) => attemptsSince(store, ""));
  const { workItems } = await ask("work-item", "list", "--status", "blocked", "--limit", `${launches}`);
  const parked: string[] = workItems.map(({ id }: { id: string }) => id);
  const left = (await listProcesses(systemHost(), { mark })).filter(({ marked }) => marked);
  const outcomeOf = ({ status, evidence }: Run) => `${status} ${evidence?.verdict}`;
  const misjudged = runs.filter((run) =>
    run.reason !== "interrupted" && outcomeOf(run) !== EXPECTED[started.get(run.id)!]
  );
  const heldIn = (from: number, to: number) => median(memory.slice(memory.length * from, memory.length * to));
  const [early, late] = [heldIn(0.25, 0.5), heldIn(0.75, 1)];

  print(
    `${runs.length} runs, of which ${started.size} reached the agent; ${kills} launchers killed`,
    ...[...Map.groupBy(runs, (run) => run.reason === "interrupted" ? "interrupted" : outcomeOf(run))].map((
      [outcome, all],
    ) => `  ${all.length} ${outcome}`),
    `${attempts.length} attempts for ${
      linesOf("claims").length
    } claims that the agent saw; ${parked.length} items parked`,
    `The last launcher retained ${early.toFixed(1)} MB in its second quarter, and ${late.toFixed(1)} MB in its last.`,
  );
  return Object.entries({
    "two agents ran at once": linesOf("overlaps").length,
    "a run is missing": [...started.keys()].filter((id) => !runs.some((run) => run.id === id)).length +
      Math.abs(launches - runs.length),
    "a run was left open": runs.filter(({ finishedAt }) => !finishedAt).length,
    [`a run was misjudged (${misjudged[0]?.summary})`]: misjudged.length,
    ...attemptFaults(attempts, { claims: linesOf("claims"), runs, behaviours: started, parked }),
    "a process was left": left.length,
    "an item was left claimed": claims.length + components[0].itemCounts.in_progress,
    "memory grew by more than a tenth": Number(!(late <= early * 1.1)),
  }).filter(([, count]) => count > 0).map(([fault, count]) => `FAILED: ${fault}: ${count}`);
}

{
  using scratch = new Scratch();
  const faults = await soak(scratch);
  print(
    ...faults.length > 0
      ? faults
      : ["Never two agents at once, no run or attempt missing, doubled or misjudged, no process left, memory flat."],
  );
  Deno.exitCode = faults.length > 0 ? 1 : 0;
}
