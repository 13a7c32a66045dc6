import { oneLine, type Style, type Text } from "../../../lib/command/output/style.ts";
import type { AttentionEntry } from "../../../lib/reports/attention/entry.ts";
import { partsOf } from "../../../lib/reports/attention/parts.ts";
import type { Period, PeriodItem } from "../../../lib/reports/period.ts";
import type { TargetReport } from "../../../lib/reports/target-report.ts";
import type { Change } from "../../../lib/review/changes.ts";
import { formatRef, type Run } from "../../../lib/store/records.ts";
import { plural, shorten } from "../../../lib/system/text/text.ts";
import { describeSize } from "./to-review.ts";
import { describeUsage } from "./usage.ts";
import { describeProgress, localTime, shortCommit, tookOf } from "./views.ts";

const SHOWN = { files: 6, items: 200, notes: 20 };

const PROOFS: Record<Change["proof"], string> = {
  proven: "proven. Its tests fail without it, and the old tests still pass",
  unproven: "unproven. Its tests pass without it too, or the old tests fail with it",
  untested: "untested. It changed no test file",
  not_run: "not run",
};

/** Escapes user text for Markdown, and puts it on one line. */
function plain(text: string | null | undefined, maxLength = 300): string {
  return shorten(oneLine(text ?? ""), maxLength).replace(
    /[\\`*[\]<>|&~]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])|^[#+=-]/gu,
    "\\$&",
  );
}

/** A code span, with a fence that nothing in the text can end. */
function code(text: string): string {
  const fence = "`".repeat((text.match(/`+/g) ?? []).reduce((most, { length }) => Math.max(most, length), 0) + 1);
  const gap = fence.length > 1 ? " " : "";
  return `${fence}${gap}${oneLine(text)}${gap}${fence}`;
}

/** One of our own messages, whose backticks mark code. Whatever else it holds stays text. */
function message(text: string): string {
  return text.split(/`([^`]+)`/).map((part, index) => index % 2 ? code(part) : plain(part, 2000)).join("");
}

function section(title: string, ...parts: Text[][]): Text {
  return parts[0].length > 0 && ["", `## ${title}`, "", parts];
}

/** The report as Markdown: first what needs a person, then the work item by item. Lines are wrapped on a terminal. */
export function reportPage(report: TargetReport, style: Style): Text {
  const { project, target, attention, toReview, period } = report;
  const bullet = (text: string) => style.wrap(text, "  ", "- ");
  const having = (test: (item: PeriodItem) => boolean) => itemList(period.items.filter(test), attention, style);
  const listed = new Set(period.items.map(formatRef));
  const waiting = report.workItemSummary.uniqueReferences.filter((item) =>
    ["ready", "todo", "in_progress"].includes(item.status ?? "") && !listed.has(formatRef(item))
  );

  return [
    `# ${plain(project.name)}${target.id ? `: ${plain(target.id)}` : ""}`,
    !!target.objective && ["", style.wrap(`Objective: ${plain(target.objective, 1000)}`)],
    "",
    `From ${localTime(period.since)} to ${localTime(report.generatedAt)}: ` +
    `**${plural(period.doneCount, "item")} done** in ${plural(period.runCount, "run")}.`,
    (attention.length > 0 ? `**${plural(attention.length, "thing")} to look at.**` : "Nothing needs you.") +
    (toReview.length > 0 ? ` ${plural(toReview.length, "change")} to review.` : ""),
    "",
    totals(report).map(bullet),
    section("Needs you", attention.map((entry, index) => [index > 0 && "", entryLines(entry, style)])),
    section(
      "To review",
      toReview.map((change) => bullet(describeChange(change))),
      ["", `See them with ${code("dev-nexus review list")}.`],
    ),
    section("Done", having(({ status }) => status === "done")),
    section("Not done", having(({ status }) => status !== "done")),
    section(
      "Still open",
      waiting.map((item) => bullet(`${plain(formatRef(item))} (${item.status}): ${plain(item.title)}`)),
    ),
    section(
      period.runCount > period.runs.length ? `The last ${period.runs.length} runs` : "Runs",
      period.runs.map((run) => runLines(run, style)),
    ),
    section("Notes", report.notes.slice(-SHOWN.notes).map((note) => bullet(plain(note, 1000)))),
  ];
}

function totals(report: TargetReport): string[] {
  const { period, runSummary, relaunchDecision, cycleSummary: { lastCycle } } = report;
  const counted = (counts: Period["outcomes"]) =>
    Object.entries(counts).map(([word, count]) => `${count} ${word}`).join(", ");
  const landedOn = period.landedIn.flatMap((id) => {
    const branch = report.componentProgress.find(({ componentId }) => componentId === id)?.targetBranch;
    return branch ? `${plain(branch)} in ${plain(id)}` : [];
  });
  const used = describeUsage(period.usage);
  const unpriced = period.unpricedRunCount > 0 ? ` (${plural(period.unpricedRunCount, "run")} reported no cost)` : "";
  const cycleTime = lastCycle && plain(localTime(lastCycle.finishedAt ?? lastCycle.startedAt));
  const lastEnd = runSummary.lastRun?.finishedAt;
  return [
    period.runCount > 0 && `Reported: ${counted(period.outcomes)}`,
    !!counted(period.verdicts) && `Checked against Git: ${counted(period.verdicts)}`,
    landedOn.length > 0 && `Landed on: ${landedOn.join(", ")}.`,
    !!used && `Used: ${used}${unpriced}`,
    !!lastEnd && lastEnd < period.since &&
    `The last run ended at ${plain(localTime(lastEnd))}. To look further back, add ${code("--since")}.`,
    `Relaunch decision${cycleTime ? ` at ${cycleTime}` : ""}: ${relaunchDecision.type}. ${relaunchDecision.reason}`,
  ].filter((line) => line !== false);
}

function entryLines(entry: AttentionEntry, style: Style): Text {
  const { headline, quoted, advice, command } = partsOf(entry);
  return [
    style.wrap(`**${message(headline)}**`, "  ", "- "),
    quoted.map((line) => style.wrap(plain(line, 2000), "  > ")),
    // Without an empty line, Markdown would take the remedy for more of the quotation.
    quoted.length > 0 && "",
    style.wrap(message(advice), "  "),
    command && `  ${code(command)}`,
    `  (ID ${code(entry.id)})`,
  ];
}

function describeChange(change: Change): string {
  const { id, title, state, proof, flags } = change;
  const facts = [state === "revising" && state, proof.replace("_", " "), ...flags.map(({ kind }) => `**${kind}**`)];
  return `${plain(id)}: ${plain(title, 200)} (${facts.filter(Boolean).join(", ")})`;
}

function fileList(paths: string[]): string {
  const more = paths.length - SHOWN.files;
  return paths.slice(0, SHOWN.files).map((path) => plain(path, 120)).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

function itemList(items: PeriodItem[], attention: AttentionEntry[], style: Style): Text[] {
  const earlier = items.length - SHOWN.items;
  return [
    ...earlier > 0 ? [[`${plural(earlier, "earlier item")} can be seen with ${code("--json")}.`, ""]] : [],
    ...items.slice(-SHOWN.items).map((item, index) => [index > 0 && "", itemLines(item, attention, style)]),
  ];
}

function itemLines(item: PeriodItem, attention: AttentionEntry[], style: Style): Text {
  const { title, status, attempts, verdict, change, usage, usageShared } = item;
  const last = attempts.at(-1);
  const outcomes = attempts.slice(-5).map(({ outcome }) => outcome?.replace("_", " ") ?? "under way").join(", ");
  const cost = describeUsage(usage);
  const isUnlanded = attention.some(({ kind, componentId, workItemId }) =>
    kind === "unlanded_work" && componentId === item.componentId && workItemId === item.id
  );
  const facts = [
    change
      ? `Changed: ${describeSize(change)} (${change.state}): ${fileList(change.files.map(({ path }) => path))}`
      : "Changed: no merge or handoff is on record",
    isUnlanded && "Its worktree holds work that has **not landed**",
    change &&
    `Proof: ${
      change.proofSummary ? `${change.proof.replace("_", " ")}. ${message(change.proofSummary)}` : PROOFS[change.proof]
    }`,
    ...change?.flags.map(({ kind, files, reasons }) =>
      `Flag: **${kind}**${files.length > 0 ? ` in ${fileList(files)}` : ""}${
        reasons ? `. ${plain(reasons.join(" "))}` : ""
      }`
    ) ?? [],
    change?.secondOpinion?.verdict === "approved" &&
    `The reviewer agent approved: ${plain(change.secondOpinion.summary)}`,
    (attempts.length > 1 || (last && status !== "done")) &&
    `${plural(attempts.length, "attempt")}: ${attempts.length > 5 ? "…, " : ""}${outcomes}` +
      (last?.reason && status !== "done" ? `. ${plain(last.reason)}` : ""),
    verdict === "contradicted" && "Git **contradicts** the report of its last run",
    cost && `Cost: ${cost}${usageShared ? " (its even share of a run with several items)" : ""}`,
  ];
  const state = status && status !== "done" ? ` (${status})` : "";
  return [
    style.wrap(`**${plain(formatRef(item))}**${state}: ${plain(title)}`, "  ", "- "),
    facts.map((fact) => !!fact && style.wrap(fact, "    ", "  - ")),
  ];
}

function runLines(run: Run, style: Style): Text {
  const { id, startedAt, status, reason, summary, evidence, progress, usage } = run;
  const commits = evidence?.commits.slice(0, 5).map(({ id, state }) => `${plain(shortCommit(id), 40)} ${state}`);
  const facts = [
    `${reason ? "Recorded as" : "Reported"} ${status}: ${plain(summary, 200)}`,
    evidence && `Checked ${evidence.verdict}${commits!.length > 0 ? `: ${commits!.join(", ")}` : ""}`,
    progress && `Progress: ${describeProgress(run)}`,
  ];
  const figures = [plain(localTime(startedAt)), tookOf(run), describeUsage(usage)].filter(Boolean).join(", ");
  return [
    style.wrap(`${plain(id)}, ${figures}`, "  ", "- "),
    facts.map((fact) => fact && style.wrap(fact, "    ", "  - ")),
  ];
}
