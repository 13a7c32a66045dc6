// Launches an agent that crashes, hangs, lies or succeeds at random, while its launcher is killed at random.
// Linux only. Takes the number of launches, and a seed for the choices.

import type { Run } from "../lib/store/records.ts";
import { systemHost } from "../lib/system/host.ts";
import { MB } from "../lib/system/limits.ts";
import { signalChild } from "../lib/system/processes/programs.ts";
import { listProcesses } from "../lib/system/processes/table.ts";
import { finishesWithin, sleep } from "../lib/system/time.ts";
import { median, print, PROGRAM, Scratch } from "./measure.ts";

const [launches = 300, seed = 1] = Deno.args.map(Number);
const BEHAVIOURS = ["succeeds", "succeeds", "lies", "crashes", "hangs", "lingers"] as const;
/** The last launcher makes this share of the launches without being killed, to show whether its memory grows. */
const SPARED_SHARE = 0.4;

// The kernel holds the lock until the last process of an agent is gone, so an overlap cannot go unseen.
const AGENT = `
exec 9>../agent.lock
flock -n 9 || echo "$DEV_NEXUS_RUN_ID" >> ../overlaps
behaviour=$(sed -n "$(($(wc -l < ../launches) + 1))p" ../plan)
echo "$DEV_NEXUS_RUN_ID $behaviour" >> ../launches
report() { echo "{\\"status\\": \\"completed\\", \\"summary\\": \\"$behaviour\\", \\"commitIds\\": [$1]}" > "$DEV_NEXUS_AGENT_RESULT_FILE"; }
setsid sleep 600 &
case $behaviour in
  succeeds)
    item=\${DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS%%,*}
    dev-nexus work-item claim $item >/dev/null
    git commit -q --allow-empty -m "$DEV_NEXUS_RUN_ID"
    dev-nexus work-item update $item --status done >/dev/null
    report "\\"$(git rev-parse HEAD)\\"" ;;
  lies) report '"0123456789abcdef"' ;;
  crashes) dev-nexus work-item claim \${DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS%%,*} >/dev/null; kill -9 $$ ;;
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
  hangs: "failed unconfirmed",
  lingers: "completed unconfirmed",
};

let state = seed;
const random = (): number => (state = state * 48271 % 0x7fffffff) / 0x7fffffff;

async function soak(scratch: Scratch): Promise<string[]> {
  const mark = `SOAK_${crypto.randomUUID().replaceAll("-", "")}`;
  const linesOf = (name: string) => scratch.folder.join(name).readMaybeTextSync()?.split("\n").filter(Boolean) ?? [];
  const ask = async (...args: string[]) => JSON.parse(await scratch.run([...PROGRAM, ...args, "--json"], "project"));
  scratch.write(
    "plan",
    Array.from({ length: launches * 2 }, () => BEHAVIOURS[Math.floor(random() * BEHAVIOURS.length)]).join("\n"),
  );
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
  }
  await startLauncher("--v8-flags=--expose-gc", `--preload=${scratch.write("watch-memory.js", WATCH_MEMORY)}`).status;
  const memory = linesOf("memory").map((bytes) => Number(bytes) / MB);
  await sleep(100);

  const runs: Run[] = (await ask("automation", "runs", "--limit", `${launches * 2}`)).runs;
  const started = new Map(linesOf("launches").map((line) => line.split(" ") as [string, string]));
  const { claims, components } = await ask("status");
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
    `The last launcher retained ${early.toFixed(1)} MB in its second quarter, and ${late.toFixed(1)} MB in its last.`,
  );
  return Object.entries({
    "two agents ran at once": linesOf("overlaps").length,
    "a run is missing": [...started.keys()].filter((id) => !runs.some((run) => run.id === id)).length +
      Math.abs(launches - runs.length),
    "a run was left open": runs.filter(({ finishedAt }) => !finishedAt).length,
    [`a run was misjudged (${misjudged[0]?.summary})`]: misjudged.length,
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
      : ["Never two agents at once, no run missing or misjudged, no process left, memory flat."],
  );
  Deno.exitCode = faults.length > 0 ? 1 : 0;
}
