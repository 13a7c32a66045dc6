import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field } from "../../lib/command/fields.ts";
import { targetReport } from "../../lib/reports/target-report.ts";
import { usageError } from "../../lib/system/errors.ts";
import { quoted } from "../../lib/system/text/text.ts";
import { runAlone } from "../terminal.ts";
import { reportPage } from "./shared/report-page.ts";

const UNIT_MS: Record<string, number> = { m: 60_000, h: 3_600_000, d: 86_400_000, w: 7 * 86_400_000 };

/** Reads a span back from `now`, such as `12h`, or a time. A date or time without a zone is the reader's own. */
function parseSince(text: string, now: Date): string {
  const [, count, unit] =
    text.trim().match(/^(\d+(?:\.\d+)?) ?(m(?:in(?:utes?)?)?|h(?:ours?)?|d(?:ays?)?|w(?:eeks?)?)$/) ?? [];
  if (unit) return new Date(Math.max(0, now.getTime() - Number(count) * UNIT_MS[unit[0]])).toISOString();
  const [, day, clock = "T00:00"] = text.trim().match(/^(\d{4}-\d\d-\d\d)([T ]\d.*)?$/) ?? [];
  const time = new Date(`${day}${clock}`);
  // A day such as 30 February would be read as one in March.
  if (!day || isNaN(time.getTime()) || !new Date(day).toISOString().startsWith(day)) {
    throw usageError(
      `--since ${quoted(text)} is neither a time nor a span.`,
      "Give one such as 2026-01-31T09:00, 12h or 3d.",
    );
  }
  return time.toISOString();
}

/**
 * In JSON, all that concerns the period is under `report.period`. An entry of `report.attention` has `id`, `kind`,
 * `summary` and `remedy`, with `componentId`, `workItemId` and `runId` where they apply. The list holds up to 200
 * blocked items for each component and 200 contradicted runs, and says so if there are more.
 *
 * `relaunchDecision` only describes the latest cycle. The gate does not go by it.
 */
const command = defineProjectCommand({
  name: "automation target-report",
  summary: "Report what was done, what proves it and what needs you, as Markdown",
  details: "It asks no tracker. What waits on GitHub, GitLab or Jira is shown as `status` or a loop last saw it.",
  example: "--since 3d > morning.md",
  writes: false,
  input: {
    since: field(z.string().default("24h"), "A time, or a span such as 12h or 3d", { value: "TIME" }),
  },
  run: async (workspace, { since }) => ({
    report: await targetReport(workspace, parseSince(since, workspace.host.now())),
  }),
  render: ({ report }, style) => reportPage(report, style),
});

export default command;
if (import.meta.main) await runAlone(command);
