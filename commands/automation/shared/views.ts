import { total } from "../../../lib/agents/programs/program.ts";
import type { Adoption } from "../../../lib/automation/modes/adoption.ts";
import type { LaunchPreview } from "../../../lib/automation/modes/launch-plan.ts";
import { isUnpriced } from "../../../lib/backlog/attempts/usage.ts";
import type { Style, Text } from "../../../lib/command/output/style.ts";
import { formatRef, type Run, type Usage } from "../../../lib/store/records.ts";
import { THIS_PLATFORM } from "../../../lib/system/platform.ts";
import { shellLine } from "../../../lib/system/processes/shell.ts";
import { plural } from "../../../lib/system/text/text.ts";
import { formatDuration, msBetween } from "../../../lib/system/time.ts";
import { gateLines } from "./gate.ts";
import { describeUsage, formatUsd } from "./usage.ts";

// Every view of a run separates what the agent reported from what DevNexus checked.

export function isFailure(run?: { status: string } | null): boolean {
  return run?.status === "failed" || run?.status === "blocked";
}

export function tookOf({ startedAt, finishedAt, launched }: Run): string {
  return finishedAt && launched ? formatDuration(msBetween(startedAt, finishedAt)) : "";
}

/** `2026-01-31 09:00`, in the reader's time zone. */
export function localTime(time: string): string {
  const date = new Date(time);
  if (isNaN(date.getTime())) return time;
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16).replace("T", " ");
}

export function describeProgress({ progress }: Run): string {
  if (!progress) return "";
  const byStatus = Map.groupBy(progress.workItems, ({ status }) => status);
  const parts = [...byStatus].map(([status, items]) => `${items.length} ${status}`);
  if (progress.newCommitCount > 0) parts.push(plural(progress.newCommitCount, "commit"));
  return parts.join(", ") || "none";
}

/** What the runs used together, and how many of them are missing from the cost. Empty if none reported anything. */
export function describeTotalUsage(runs: Run[]): string {
  const launched = runs.filter(({ launched }) => launched);
  const sum = (key: keyof Usage) => total(...launched.map(({ usage }) => usage?.[key]));
  const costUsd = sum("costUsd");
  const known = describeUsage({ inputTokens: sum("inputTokens"), outputTokens: sum("outputTokens"), costUsd });
  const unpriced = launched.filter(isUnpriced).length;
  return known && unpriced > 0 ? `${known} (${plural(unpriced, "run")} reported no cost)` : known;
}

export function shortCommit(id: string): string {
  return /^[0-9a-f]{40,}$/i.test(id) ? id.slice(0, 10) : id;
}

/** The table has a HOST column if more than one host is involved, counting `thisHost`. */
export function runTable(runs: Run[], style: Style, thisHost?: string): Text {
  const hasUsage = runs.some(({ usage }) => usage);
  const hasHosts = new Set([thisHost, ...runs.map(({ host }) => host)].filter(Boolean)).size > 1;
  return style.table(
    [
      "RUN",
      ...hasHosts ? ["HOST"] : [],
      "STARTED",
      "TOOK",
      "REPORTED",
      "CHECKED",
      "PROGRESS",
      ...hasUsage ? ["USED"] : [],
      "SUMMARY",
    ],
    runs.map((run) => [
      run.id,
      ...hasHosts ? [run.host] : [],
      localTime(run.startedAt),
      tookOf(run),
      `${style.status(run.status)}${run.reason ? ` (${run.reason})` : ""}${run.count > 1 ? ` ×${run.count}` : ""}`,
      run.evidence && style.status(run.evidence.verdict),
      describeProgress(run),
      ...hasUsage ? [describeUsage(run.usage)] : [],
      run.summary,
    ]),
  );
}

/** Below this width, each row of the whole table would take two lines. */
const WIDE_COLUMNS = 120;

/** For a page on which the runs are not the main thing. A narrow terminal gets one line for each. */
export function briefRunTable(runs: Run[], style: Style, thisHost?: string): Text {
  if (style.columns >= WIDE_COLUMNS) return runTable(runs, style, thisHost);
  const hasUsage = runs.some(({ usage }) => usage);
  const cost = ({ usage }: Run) => typeof usage?.costUsd === "number" ? formatUsd(usage.costUsd) : describeUsage(usage);
  return style.table(
    ["STARTED", "REPORTED", "CHECKED", ...hasUsage ? ["USED"] : [], "SUMMARY"],
    runs.map((run) => [
      localTime(run.startedAt).slice("2026-".length),
      style.status(run.status),
      run.evidence && style.status(run.evidence.verdict),
      ...hasUsage ? [cost(run)] : [],
      run.summary,
    ]),
  );
}

export function runDetails(run: Run, style: Style): Text {
  const { evidence, progress, reason } = run;
  const took = tookOf(run);
  const commits = evidence?.commits.map(({ id, state }) => `${shortCommit(id)} ${style.status(state)}`) ?? [];
  const moved = progress?.workItems.map(formatRef).join(", ");
  const rows = [
    [reason ? "Reason" : "Reported", run.summary],
    ["Checked", evidence && `${style.status(evidence.verdict)}: ${commits.join(", ") || "no commit was reported"}`],
    ...evidence?.checks.map(({ message }) => ["", message]) ?? [],
    ["Progress", `${describeProgress(run)}${moved ? ` (${moved})` : ""}`],
    ["Used", run.usage && `${describeUsage(run.usage)}${run.profileId ? `, by ${run.profileId}` : ""}`],
  ];
  return [
    `${style.bold(run.id)} ${style.status(run.status)}${took && ` after ${took}`}`,
    style.table(null, rows.filter(([, value]) => value).map(([label, value]) => [style.dim(label!), value]), "  "),
  ];
}

export function previewLines(preview: LaunchPreview, style: Style): Text {
  const { profileId, cwd, environment, command, prompt } = preview;
  const word = (text: string) => shellLine([text], THIS_PLATFORM);
  return [
    gateLines(preview, style),
    "",
    style.bold(profileId ? `Command (profile ${profileId})` : "Command"),
    cwd ? `cd ${word(cwd)}` : style.dim("In the worktree of the first eligible item:"),
    Object.entries(environment).map(([name, value]) => `export ${name}=${word(value)}`),
    command,
    !!prompt && ["", style.bold("Prompt"), prompt.trimEnd()],
    "",
    style.dim("Nothing was started. A real run has an id of its own, and also gets the DEV_NEXUS_ variables."),
  ];
}

export function adoptionLines({ runId, shouldProceed, summary, remedy, contextFile }: Adoption, style: Style): Text {
  if (!shouldProceed) return [`Do not proceed. ${summary}`, remedy && style.dim(remedy)];
  return [
    summary,
    `Read ${contextFile}, and claim items with --run-id ${runId}`,
    style.next(`automation current-agent record --run-id ${runId} --status completed --summary "…"`),
  ];
}
