import { oneLine, type Text } from "../../../lib/command/output/style.ts";
import type { Blocker, TargetReport } from "../../../lib/reports/target-report.ts";
import { type Cycle, formatRef, type Run } from "../../../lib/store/records.ts";
import { plural, shorten } from "../../../lib/system/text/text.ts";
import { describeProgress, describeTotalUsage, describeUsage, localTime, shortCommit, tookOf } from "./views.ts";

const SHOWN_RUNS = 30;

/** Escapes user text for Markdown, and puts it on one line. */
function plain(text: string | null | undefined, maxLength = 300): string {
  return shorten(oneLine(text ?? ""), maxLength).replace(
    /[\\`*[\]<>|&~]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])|^[#+=-]/gu,
    "\\$&",
  );
}

function section(title: string, lines: string[]): Text {
  return lines.length > 0 && ["", `## ${title}`, "", lines];
}

function table(header: string[], rows: string[][]): string[] {
  return rows.length === 0 ? [] : [header, header.map(() => "-"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
}

/** The report as Markdown: first what needs a person, then the finished work and its evidence. */
export function reportPage(report: TargetReport): Text {
  const { project, target, runSummary, relaunchDecision, workItemSummary: { uniqueReferences } } = report;
  const { lastCycle } = report.cycleSummary;
  const launched = report.executionSummary.runs.filter(({ launched, reason }) => launched || !reason);
  const finished = uniqueReferences.filter(({ status, latestCycleStatus }) =>
    status ? status === "done" : latestCycleStatus === "completed"
  );
  const waiting = uniqueReferences.filter(({ status }) =>
    status === "ready" || status === "todo" || status === "in_progress"
  );
  const verdicts = Map.groupBy(launched.flatMap(({ evidence }) => evidence?.verdict ?? []), (verdict) => verdict);
  const outcomes = (["completed", "blocked", "failed", "skipped"] as const).filter((status) =>
    runSummary[`${status}RunCount`] > 0
  );
  const runOf = new Map(
    launched.flatMap((run) => run.progress?.workItems.map((item) => [formatRef(item), run] as const) ?? []),
  );
  const landed = launched.flatMap(({ evidence }) => evidence?.commits ?? []).filter(({ state }) => state === "landed");
  const landedOn = report.componentProgress
    .filter(({ componentId, targetBranch }) => targetBranch && landed.some((each) => each.componentId === componentId))
    .map(({ componentId, targetBranch }) => `${plain(targetBranch)} in ${plain(componentId)}`);
  const needs = needsAPerson(report, launched);
  const used = describeTotalUsage(launched);
  const isWhole = report.executionSummary.runs.length >= runSummary.runCount;

  return [
    `# ${plain(project.name)}${target.id ? `: ${plain(target.id)}` : ""}`,
    !!target.objective && ["", `Objective: ${plain(target.objective, 1000)}`],
    "",
    `As of ${localTime(report.generatedAt)}: **${plural(finished.length, "item")} done** in ${
      plural(runSummary.runCount, "run")
    }. ` +
    (needs.length > 0 ? `**${plural(needs.length, "thing")} to look at.**` : "Nothing needs you."),
    "",
    outcomes.length > 0 &&
    `- Reported: ${outcomes.map((status) => `${runSummary[`${status}RunCount`]} ${status}`).join(", ")}`,
    verdicts.size > 0 &&
    `- Checked against Git: ${[...verdicts].map(([verdict, all]) => `${all.length} ${verdict}`).join(", ")}`,
    landedOn.length > 0 && `- Landed on: ${landedOn.join(", ")}. \`dev-nexus status\` shows what is left to merge.`,
    !!used && `- Used${isWhole ? "" : ` by the last ${plural(launched.length, "run")}`}: ${used}`,
    `- Relaunch decision${lastCycle ? `, as of the cycle at ${cycleTime(lastCycle)}` : ""}: ` +
    `${relaunchDecision.type}. ${relaunchDecision.reason}`,
    section("Needs you", needs.map((need) => `- ${need}`)),
    section(
      "Done",
      table(
        ["Item", "Title", "Run", "Checked"],
        finished.map((item) => {
          const run = runOf.get(formatRef(item));
          return [plain(formatRef(item)), plain(item.title), plain(run?.id), run?.evidence?.verdict ?? ""];
        }),
      ),
    ),
    section("Still open", waiting.map((item) => `- ${plain(formatRef(item))} (${item.status}): ${plain(item.title)}`)),
    section(
      launched.length > SHOWN_RUNS ? `The last ${SHOWN_RUNS} runs` : "Runs",
      table(
        ["Run", "Started", "Took", "Reported", "Checked", "Progress", ...used ? ["Used"] : []],
        launched.slice(-SHOWN_RUNS).map((run) => [...runRow(run), ...used ? [describeUsage(run.usage)] : []]),
      ),
    ),
    section("Notes", report.notes.slice(-20).map((note) => `- ${plain(note, 1000)}`)),
  ];
}

function runRow(run: Run): string[] {
  const commits = run.evidence?.commits.slice(0, 5).map(({ id, state }) => `${plain(shortCommit(id), 40)} ${state}`)
    .join(", ");
  return [
    plain(run.id),
    plain(localTime(run.startedAt)),
    tookOf(run),
    `${run.status}: ${plain(run.summary, 200)}`,
    `${run.evidence?.verdict ?? ""}${commits ? `: ${commits}` : ""}`,
    describeProgress(run),
  ];
}

function cycleTime({ startedAt, finishedAt }: Cycle): string {
  return plain(localTime(finishedAt ?? startedAt));
}

/** The latest cycle's blockers, without those that a later run or a closed item has resolved. */
function unresolvedBlockers({ activeBlockers, cycleSummary, workItemSummary }: TargetReport, runs: Run[]): Blocker[] {
  const { lastCycle } = cycleSummary;
  const hasCompletedSince = runs.some(({ status, startedAt }) =>
    status === "completed" && startedAt > (lastCycle?.finishedAt ?? startedAt)
  );
  const isClosed = ({ componentId, workItemId }: Blocker) =>
    workItemSummary.uniqueReferences.some((item) =>
      item.componentId === componentId && item.id === workItemId && ["done", "wont_do"].includes(item.status ?? "")
    );
  return activeBlockers.filter((each) => each.source === "cycle" ? !hasCompletedSince : !isClosed(each));
}

function needsAPerson(report: TargetReport, runs: Run[]): string[] {
  const { brake, workItemSummary, cycleSummary: { lastCycle } } = report;
  const activeBlockers = unresolvedBlockers(report, runs);
  const blockedItems = workItemSummary.uniqueReferences.filter(({ status, componentId, id }) =>
    status === "blocked" && !activeBlockers.some((each) => each.componentId === componentId && each.workItemId === id)
  );
  const contradictions = runs.filter(({ evidence }) => evidence?.verdict === "contradicted").map(({ id, evidence }) => {
    const faults = [
      ...evidence!.commits.filter(({ state }) => state === "unknown" || state === "preexisting")
        .map(({ id, state }) => `The commit ${shortCommit(id)} is ${state}.`),
      ...evidence!.checks.filter(({ status }) => status === "failed").map(({ message }) => message),
    ];
    return `**Git contradicts the report of ${plain(id)}.** ${plain(faults.join(" "), 600)}`;
  });
  return [
    ...brake ? [`**${plain(brake.summary, 1000)}** ${brake.remedy}`] : [],
    ...contradictions,
    ...activeBlockers.filter(({ message }) => message !== brake?.summary)
      .map(({ source, workItemId, message }) => {
        const lead = source === "cycle" ? `At ${cycleTime(lastCycle!)}` : plain(workItemId);
        return `${lead && `${lead}: `}${plain(message, 600)}`;
      }),
    ...blockedItems.map((item) => `${plain(formatRef(item))} is blocked: ${plain(item.title)}`),
  ];
}
