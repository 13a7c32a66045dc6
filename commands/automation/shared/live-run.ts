import { describeWork } from "../../../lib/automation/gate/gate.ts";
import { type LoopOptions, type LoopResult, runLoop } from "../../../lib/automation/loop/loop.ts";
import type { LaunchPreview } from "../../../lib/automation/modes/launch-plan.ts";
import { withoutControls } from "../../../lib/command/output/output.ts";
import type { Progress } from "../../../lib/command/output/progress.ts";
import { linesOf, type Style, type Text } from "../../../lib/command/output/style.ts";
import { LoopNotifier } from "../../../lib/notifications/notifier.ts";
import type { Workspace } from "../../../lib/project/workspace.ts";
import type { AttentionEntry } from "../../../lib/reports/attention/entry.ts";
import type { Change } from "../../../lib/review/changes.ts";
import type { Run } from "../../../lib/store/records.ts";
import { plural, stripControls } from "../../../lib/system/text/text.ts";
import { formatDuration } from "../../../lib/system/time.ts";
import { attentionLines, withoutRepeats } from "./attention.ts";
import { RunPanel } from "./run-panel.ts";
import { toReviewLines } from "./to-review.ts";
import { briefRunTable, describeTotalUsage, isFailure, previewLines, runDetails } from "./views.ts";

export type Watchers = Required<Pick<LoopOptions, "onBaseline" | "onLateReview" | "onStart" | "onTick" | "onHold">>;

/** Prints a line for each run and wait. A terminal also gets a live panel for the active runs. */
export async function showingRuns<T>(
  workspace: Workspace,
  progress: Progress,
  work: (watchers: Watchers) => Promise<T>,
  { parallel = 1 }: Pick<LoopOptions, "parallel"> = {},
): Promise<T> {
  const { style } = progress;
  const panel = new RunPanel(workspace, progress, parallel);
  let lastWait = "";
  function showWait(reason: string, remedy: string | null): void {
    if (reason === lastWait) return;
    lastWait = reason;
    progress.line(stripControls(reason));
    if (remedy) progress.line(style.dim(stripControls(remedy)));
  }

  try {
    return await work({
      onBaseline: (id) => progress.line(`Running the checks of ${stripControls(id)} before any change.`),
      onLateReview: (line) => progress.line(stripControls(line)),
      onStart(run, gate, live) {
        lastWait = "";
        if (progress.live) panel.add(run, gate, live);
        if (progress.live && parallel === 1) return;
        const agent = stripControls(gate.profileId ?? "");
        progress.line(`Launching ${run.id}${agent && ` (${agent})`}, with ${describeWork(gate.work)}.`);
      },
      onHold({ reason, summary, work, activeRuns }) {
        // That the work has run out is how every loop ends, and needs no line.
        const lacksItems = reason === "idle" || (reason === "locked" && work.items.length <= activeRuns!.runs.length);
        if (!lacksItems) showWait(`No further agent starts for now. ${summary}`, null);
      },
      onTick({ run, decision, remedy, waitMs }) {
        if (!run) return waitMs > 0 ? showWait(`Waiting. ${decision.reason}`, remedy) : undefined;
        panel.remove(run.runId);
        linesOf(runDetails(withoutControls(run.run), style)).forEach(progress.line);
        if (waitMs > 0) progress.line(style.dim(`The next tick is in ${formatDuration(waitMs)}.`));
      },
    });
  } finally {
    await panel.close();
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
    // A program that calls the loop brings watchers of its own.
    const loop = (watchers: Watchers) => runLoop(workspace, { ...watchers, ...options, notifier });
    const result = await showingRuns(workspace, progress, loop, options);
    const { attention, toReview } = await notifier.end(result);
    return { ...result, attention, toReview };
  } finally {
    await notifier.close();
  }
}

export function loopSummary(result: LoopReport | LaunchPreview, style: Style): Text {
  if ("dryRun" in result) return previewLines(result, style);
  const next = [...result.toReview.length > 0 ? ["review"] : [], "automation target-report"];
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

/** A failed run counts unless the loop got over it, by launching another after its end. */
export function loopFailed(result: LoopReport | LaunchPreview): boolean {
  if (!("runs" in result)) return false;
  const runs = result.runs.map(({ run }) => run);
  const isFinal = ({ finishedAt }: Run, index: number) =>
    runs.slice(index + 1).every(({ startedAt }) => startedAt < finishedAt!);
  return isFailure({ status: result.stoppedReason }) || runs.some((run, at) => isFailure(run) && isFinal(run, at));
}
