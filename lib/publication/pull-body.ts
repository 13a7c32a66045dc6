import type { TrackedItem, Verification } from "../store/records.ts";
import { shorten, stripControls } from "../system/text/text.ts";

const MOST_LINES = 50;

export interface PullEvidence {
  item: TrackedItem | null;
  /** How the forge names the item, such as `acme/api#12`, if it is one of its issues. */
  issueReference: string | null;
  /** `ID SUBJECT`, oldest first. */
  commits: string[];
  diffStat: string;
  verification: Verification[];
  verificationSummary: string | null;
}

/** Titles and subjects are in code blocks, where they mention nobody, and on GitHub close no issue. */
export function evidenceSection(evidence: PullEvidence): string {
  const { item, issueReference, commits, diffStat, verification, verificationSummary } = evidence;
  const quote = (lines: string[]) => codeBlock(lines.map((line) => withoutConfidentialTitle(item, line)));
  const checks = [
    ...verification.slice(-MOST_LINES).map(({ status, command, summary }) =>
      `${status}: ${command}${summary ? ` (${summary})` : ""}`
    ),
    ...verificationSummary?.split("\n") ?? [],
  ];
  return [
    issueReference
      ? `Closes ${issueReference}`
      : item && `**Work item**${item.webUrl ? ` <${item.webUrl}>` : ""}\n\n${quote([`${item.id} ${item.title}`])}`,
    `**Commits** (${diffStat.trim() || "no file changed"})`,
    quote(commits),
    "**Verification**, as recorded with the work",
    checks.length > 0 ? quote(checks) : "None was recorded.",
  ].filter(Boolean).join("\n\n");
}

export interface PullAssessment {
  commit: string;
  proof: string;
  proofSummary: string | null;
  flags: { kind: string; files: string[]; reasons?: string[] }[];
  /** The reviewer agent's verdict, if one was to be asked. */
  opinion?: string;
}

const PROOF_MEANS: Record<string, string> = {
  proven: "Its tests fail without the change and pass with it, and the old tests still pass.",
  unproven: "Its tests pass without the change too, or the old tests fail with it.",
  untested: "It changes no test file.",
  not_run: "Where proof is on, it is run when the agent's run ends.",
};

export function assessmentSection({ commit, proof, proofSummary, flags, opinion }: PullAssessment): string {
  const meaning = proof === "not_run" && proofSummary ? "" : PROOF_MEANS[proof];
  return withoutClosingInCode(
    [
      `**Proof** of ${commit.slice(0, 10)}: \`${proof}\`. ${meaning}`.trim(),
      proofSummary && proof !== "untested" && codeBlock(proofSummary.split("\n")),
      opinion && `**Second opinion** of the reviewer agent: \`${opinion}\`.`,
      flags.length > 0 ? "**Flags**" : "**Flags**: none.",
      flags.length > 0 &&
      codeBlock(
        flags.flatMap((
          { kind, files, reasons = [] },
        ) => [[kind, files.join(", ")].filter(Boolean).join(": "), ...reasons]),
      ),
    ].filter(Boolean).join("\n\n"),
  );
}

/** A merge request can be read by people who may not see a confidential issue. */
export function withoutConfidentialTitle(item: TrackedItem | null, text: string): string {
  if (!item?.confidential) return text;
  const title = item.title.trim().split(/\s+/).map((word) => word.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("\\s+");
  return text.replace(new RegExp(`(?<![\\p{L}\\p{N}])${title}(?![\\p{L}\\p{N}])`, "giu"), "[confidential]");
}

/** GitLab's default pattern, up to the reference: `#7`, `acme/api#7`, `GL-7`, a URL, `[issue:7]` or a Jira key. */
const CLOSING =
  /\b((?:clos(?:e[sd]?|ing)|fix(?:e[sd]|ing)?|resolv(?:e[sd]?|ing)|implement(?:s|ed|ing)?):? +)(?=(?:issues? +)?(?:[\w./-]{0,255}#\d|https?:\/\/|\[(?:issue|work_item):|\w{1,255}-\d))/gi;

/** Parts a word such as "Fixes" from the issue that follows it, so that GitLab does not close that issue. */
export function withoutClosing(text: string): string {
  return text.replace(CLOSING, "$1→ ");
}

/** Unlike GitHub, GitLab also obeys what is only quoted in a code block. */
export function withoutClosingInCode(markdown: string): string {
  return markdown.replace(/^[ \t>]*(`{3,}|~{3,})[^]*?(?:^[ \t>]*\1|$(?![^]))|`[^`\n]+`/gm, withoutClosing);
}

function codeBlock(lines: string[]): string {
  const shown = lines.slice(0, MOST_LINES).map((line) =>
    shorten(withoutMarks(stripControls(line)).replace(/\s+/g, " ").replace(/`{3,}|~{3,}/g, "'''"), 200)
  );
  if (lines.length > MOST_LINES) shown.push(`and ${lines.length - MOST_LINES} more`);
  return ["```", ...shown, "```"].join("\n");
}

function withoutMarks(text: string): string {
  return text.replace(/(?<=<!-- \/?dev-nexus):/g, " ");
}

/** Puts `text` in the named part of a body, or adds that part. What people wrote around it stays. */
export function withSection(body: string, name: "description" | "evidence" | "assessment", text: string): string {
  const [open, close] = [`<!-- dev-nexus:${name} -->`, `<!-- /dev-nexus:${name} -->`];
  const section = [open, withoutMarks(text).trim(), close].join("\n\n");
  const end = body.indexOf(close);
  const start = end === -1 ? -1 : body.lastIndexOf(open, end);
  if (start !== -1) return body.slice(0, start) + section + body.slice(end + close.length);
  return (name === "description" ? [section, body] : [body, section]).filter(Boolean).join("\n\n");
}
