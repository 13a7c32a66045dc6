import { describeWork } from "../../../lib/automation/gate/gate.ts";
import type { LoopOptions, LoopResult } from "../../../lib/automation/loop/loop.ts";
import type { LaunchPreview } from "../../../lib/automation/modes/launch-plan.ts";
import { findEligibleWork } from "../../../lib/backlog/eligibility.ts";
import { withoutControls } from "../../../lib/command/output/output.ts";
import type { Progress } from "../../../lib/command/output/progress.ts";
import { linesOf, type Style, type Text } from "../../../lib/command/output/style.ts";
import type { Workspace } from "../../../lib/project/workspace.ts";
import { plural, stripControls } from "../../../lib/system/text/text.ts";
import { formatDuration } from "../../../lib/system/time.ts";
import { localComponentIds } from "../../../lib/trackers/local.ts";
import { describeTotalUsage, describeUsage, isFailure, previewLines, runDetails, runTable } from "./views.ts";

const REDRAW_MS = 250;
const AGENT_LINES = 6;

export type Watchers = Required<Pick<LoopOptions, "onBaseline" | "onStart" | "onTick">>;

/** Prints a line for each run and wait. A terminal also gets a live panel for the active run. */
export async function showingRuns<T>(
  workspace: Workspace,
  progress: Progress,
  work: (watchers: Watchers) => Promise<T>,
): Promise<T> {
  const { style } = progress;
  // Recounting is cheap in the local store, but would use up a remote tracker's rate limit.
  const canRecount = localComponentIds(workspace.project).length === workspace.project.components.length;
  let timer: ReturnType<typeof setInterval> | undefined;
  let lastWait = "";
  const clear = () => {
    clearInterval(timer);
    progress.panel([]);
  };

  try {
    return await work({
      onBaseline: (id) => progress.line(`Running the checks of ${stripControls(id)} before any change.`),
      onStart(run, gate, live) {
        lastWait = "";
        let left = describeWork(gate.work);
        const agent = stripControls(gate.profileId ?? "");
        if (!progress.live) return progress.line(`Launching ${run.id}${agent && ` (${agent})`}, with ${left}.`);
        const began = performance.now();
        let draws = 0;
        const draw = () => {
          if (canRecount && ++draws % 4 === 0) {
            findEligibleWork(workspace).then((work) => left = describeWork(work), () => {});
          }
          const elapsed = formatDuration(Math.floor((performance.now() - began) / 1000) * 1000).replace("0 ms", "0 s");
          const used = live.usage ? `: ${describeUsage(live.usage)} so far` : "";
          progress.panel([
            `${style.bold(run.id)} ${style.yellow("running")} for ${elapsed}, ${left} left`,
            ...agent ? [`  ${agent}${used}`] : [],
            ...live.output.get(AGENT_LINES).map((line) => style.dim(`  │ ${line}`)),
          ]);
        };
        draw();
        timer = setInterval(draw, REDRAW_MS);
      },
      onTick({ run, decision, remedy, waitMs }) {
        clear();
        if (run) linesOf(runDetails(withoutControls(run.run), style)).forEach(progress.line);
        const wait = run ? "" : stripControls(decision.reason);
        if (waitMs > 0 && run) progress.line(style.dim(`The next tick is in ${formatDuration(waitMs)}.`));
        else if (waitMs > 0 && wait !== lastWait) {
          progress.line(`Waiting. ${wait}`);
          if (remedy) progress.line(style.dim(stripControls(remedy)));
        }
        lastWait = wait;
      },
    });
  } finally {
    clear();
  }
}

export function loopSummary(
  result: LoopResult | LaunchPreview,
  style: Style,
): Text {
  if ("dryRun" in result) return previewLines(result, style);
  const { stoppedReason, summary, remedy, runs, runCount } = result;
  const shown = runs.slice(-20).map(({ run }) => run);
  const used = describeTotalUsage(runs.map(({ run }) => run));
  return [
    shown.length > 0 && ["", runTable(shown, style), ""],
    !!used && `${runs.length < runCount ? `The last ${runs.length} runs used` : "Used"} ${used}.`,
    `Stopped after ${plural(runCount, "run")} (${style.status(stoppedReason)}). ${summary}`,
    remedy && (runCount === 0 || stoppedReason !== "no_work") && style.dim(remedy),
    runCount > 0 && style.next("automation target-report"),
  ];
}

export function loopFailed(result: LoopResult | LaunchPreview): boolean {
  return "runs" in result && (isFailure({ status: result.stoppedReason }) || isFailure(result.runs.at(-1)));
}
