import type { Gate } from "../../automation/gate/gate.ts";
import type { History } from "../../automation/gate/history.ts";
import type { Waiting } from "../../coordination/waiting.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Change } from "../../review/changes.ts";
import { formatRef, type ItemRef } from "../../store/records.ts";
import { shellLine } from "../../system/processes/shell.ts";
import { shorten } from "../../system/text/text.ts";
import type { BranchState } from "../../worktrees/work-branch/state.ts";

/** In the order of the list: what stops all work comes first, and then what may have done harm. */
export const ATTENTION_KINDS = [
  "unreadable",
  "brake",
  "baseline_failed",
  "branch_conflict",
  "checkout_changed",
  "risky_change",
  "contradicted",
  "unlanded_work",
  "unwanted_change",
  "lost_change",
  "lost_worktree",
  "question",
  "review_stuck",
  "run_failed",
  "item_blocked",
] as const;

export type AttentionKind = typeof ATTENTION_KINDS[number];

/** One thing that needs a person. */
export interface AttentionEntry {
  /** The same for as long as the cause lasts, and different when it happens anew. */
  id: string;
  kind: AttentionKind;
  /** Its first line can stand alone. Further lines quote a comment or output. */
  summary: string;
  /** Where it ends with a command, a colon comes before that. */
  remedy: string;
  componentId?: string;
  workItemId?: string;
  runId?: string;
}

/** An entry as its source gives it. */
export interface Cause extends Omit<AttentionEntry, "id"> {
  /** With the kind, component and item, it tells this occurrence from every other. The id is made from them. */
  occurrence: (string | number | null | undefined)[];
}

export interface Changes {
  /** Those that wait for a decision. */
  toReview: Change[];
  /** Those that went straight to the default branch, or were accepted before the reviewer agent's objection came. */
  unreviewed: Change[];
  /** Those that no branch has any longer, though nobody rejected them. */
  lost: Change[];
  /** The target branches that they were read from. */
  branches: BranchState[];
  /** Why some may be missing. */
  warnings: string[];
}

/** What several sources go by. Each fact is read at most once. */
export interface Facts {
  workspace: Workspace;
  /** The caller starts the agent with a command of its own, so the profiles do not matter. */
  bringsAgent: boolean;
  /** No request may be sent, so the entries from services are given as they were last seen. */
  offline: boolean;
  history(): Promise<History>;
  gate(): Promise<Gate>;
  waiting(): Promise<Waiting & { unreadable: { componentId: string; error: unknown }[] }>;
  changes(): Promise<Changes>;
}

export interface Source {
  /** What it reads, as the subject of "… cannot be read". */
  subject: string;
  componentId?: string;
  /** Reading it may send requests to GitHub, GitLab or Jira. */
  asksService?: boolean;
  read(facts: Facts): Promise<Cause[]>;
}

/** A source gives at most this many entries, and one more that says so. */
export const MOST_OF_A_KIND = 200;

export function unreadable(
  subject: string,
  { message, hint }: { message: string; hint?: string },
  componentId?: string,
): Cause {
  return {
    kind: "unreadable",
    occurrence: [subject],
    summary: `${subject} cannot be read, so this list may be incomplete.\n${message}`,
    remedy: hint || "To find the cause, run: dev-nexus doctor",
    componentId,
  };
}

/** Collects the warnings of `read`, since a reader that warns and goes on has left something out. */
export async function strictly<T>(
  workspace: Workspace,
  read: (workspace: Workspace) => Promise<T>,
): Promise<{ result: T; warnings: string[] }> {
  const warnings = new Set<string>();
  const result = await read({ ...workspace, host: { ...workspace.host, warn: (text) => void warnings.add(text) } });
  return { result, warnings: [...warnings] };
}

export function aboutItem({ componentId, id }: ItemRef): Pick<Cause, "componentId" | "workItemId"> {
  return { componentId, workItemId: id };
}

/** `core:local-7 (Accept tabs)`. */
export function nameOfItem(ref: ItemRef, title?: string | null): string {
  return title ? `${formatRef(ref)} (${excerpt(title, 100)})` : formatRef(ref);
}

/** The start of someone's text, on one line. */
export function excerpt(text: string, maxLength = 400): string {
  return shorten(text.slice(0, maxLength * 4).replace(/\s+/g, " ").trim(), maxLength);
}

/** A command of ours, with its words quoted for this system's shell. */
export function commandLine({ host }: Workspace, ...words: string[]): string {
  return shellLine(["dev-nexus", ...words], host.platform);
}
