import { describeWork } from "../../../lib/automation/gate/gate.ts";
import { type LoopOptions, type LoopResult, runLoop } from "../../../lib/automation/loop/loop.ts";
import type { LaunchPreview } from "../../../lib/automation/modes/launch-plan.ts";
import { findEligibleWork } from "../../../lib/backlog/eligibility.ts";
import { withoutControls } from "../../../lib/command/output/output.ts";
import type { Progress } from "../../../lib/command/output/progress.ts";
import { linesOf, type Style, type Text } from "../../../lib/command/output/style.ts";
import { LoopNotifier } from "../../../lib/notifications/notifier.ts";
import type { Workspace } from "../../../lib/project/workspace.ts";
import type { AttentionEntry } from "../../../lib/reports/attention/entry.ts";
import type { Change } from "../../../lib/review/changes.ts";
import { plural, stripControls } from "../../../lib/system/text/text.ts";
import { formatDuration } from "../../../lib/system/time.ts";
import { localComponentIds } from "../../../lib/trackers/local.ts";
import { attentionLines, withoutRepeats } from "./attention.ts";
import { toReviewLines } from "./to-review.ts";
import { briefRunTable, describeTotalUsage, describeUsage, isFailure, previewLines, runDetails } from "./views.ts";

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

/** A loop's result, with what waits for a person once it has ended. */
export interface LoopReport extends LoopResult {
  attention: AttentionEntry[];
  toReview: Change[];
}

/** Runs a loop, shows its progress and sends its notifications. */
export async function followLoop(
  workspace: Workspace,
  progress: Progress,
  { skipNotify, ...options }: LoopOptions & { skipNotify?: boolean },
): Promise<LoopReport> {
  const notifier = new LoopNotifier(workspace, { bringsAgent: !!options.command, silent: skipNotify });
  try {
    const loop = (watchers: Watchers) => runLoop(workspace, { ...options, ...watchers, notifier });
    const result = await showingRuns(workspace, progress, loop);
    const { attention, toReview } = await notifier.end(result);
    return { ...result, attention, toReview };
  } finally {
    await notifier.close();
  }
}

export function loopSummary(result: LoopReport | LaunchPreview, style: Style): Text {
  if ("dryRun" in result) return previewLines(result, style);
  const next = ["automation target-report", ...result.toReview.length > 0 ? ["review list"] : []];
  return [loopOutcome(result, style), result.runCount > 0 && style.next(...next)];
}

/** The runs, why the loop stopped, and what waits for a person. */
export function loopOutcome(result: LoopReport, style: Style): Text {
  const { stoppedReason, runs, runCount, attention, toReview } = result;
  const { summary, remedy } = withoutRepeats(result, attention);
  const shown = runs.slice(-20).map(({ run }) => run);
  const used = describeTotalUsage(runs.map(({ run }) => run));
  return [
    shown.length > 0 && ["", briefRunTable(shown, style), ""],
    !!used && `${runs.length < runCount ? `The last ${runs.length} runs used` : "Used"} ${used}.`,
    style.wrap(`Stopped after ${plural(runCount, "run")} (${style.status(stoppedReason)}). ${summary}`),
    remedy && (runCount === 0 || stoppedReason !== "no_work") && style.wrap(remedy).map(style.dim),
    attentionLines(attention, style),
    toReviewLines(toReview, style),
  ];
}

export function loopFailed(result: LoopReport | LaunchPreview): boolean {
  return "runs" in result && (isFailure({ status: result.stoppedReason }) || isFailure(result.runs.at(-1)));
}
