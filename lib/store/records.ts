import type { ErrorCode } from "../system/error-codes.ts";

// The shapes that are stored and returned. They are DevNexus 0.1's, with additions.

export const ITEM_STATUSES = ["todo", "ready", "in_progress", "blocked", "done", "wont_do"] as const;
export type ItemStatus = typeof ITEM_STATUSES[number];

export const OPEN_STATUSES: readonly ItemStatus[] = ["todo", "ready", "in_progress", "blocked"];
export const PRIORITIES = [0, 1, 2, 3, 4] as const;
export const DEFAULT_PRIORITY = 2;

export function isClosed(status: ItemStatus): boolean {
  return status === "done" || status === "wont_do";
}

export interface ExternalRef {
  provider: string;
  itemId: string;
  itemNumber?: number;
  itemKey?: string;
}

export interface ItemRef {
  componentId: string;
  id: string;
}

export function formatRef({ componentId, id }: ItemRef): string {
  return `${componentId}:${id}`;
}

/** Reads `ID` or `COMPONENT:ID`. */
export function parseRef(text: string, defaultComponentId: string): ItemRef {
  const colon = text.lastIndexOf(":");
  return { componentId: colon > 0 ? text.slice(0, colon) : defaultComponentId, id: text.slice(colon + 1) };
}

/** A work item as its tracker holds it. */
export interface TrackedItem {
  id: string;
  title: string;
  description: string | null;
  status: ItemStatus;
  provider: string;
  labels: string[];
  assignees: string[];
  milestone: string | null;
  /** 0 is the most urgent, 4 the least. */
  priority: number;
  /** Items of the same component by `ID`, others by `COMPONENT:ID`. */
  blockedBy: string[];
  createdAt: string;
  updatedAt: string;
  closedAt: string | null;
  webUrl: string | null;
  externalRef: ExternalRef;
  /** Only some may see it on its service, so its title must not be published. */
  confidential?: true;
}

export interface Comment {
  id: string;
  body: string;
  author: string | null;
  createdAt: string;
  updatedAt: string;
  externalRef: ExternalRef;
}

export const RUN_OUTCOMES = ["completed", "failed", "blocked", "skipped"] as const;
export type RunOutcome = typeof RUN_OUTCOMES[number];

export const VERIFICATION_STATUSES = ["passed", "failed", "not_run"] as const;

export interface Verification {
  command: string;
  status: typeof VERIFICATION_STATUSES[number];
  summary: string | null;
  recordedAt: string;
}

export const DECISION_TYPES = ["not_decided", "local_only", "direct_integration", "review_handoff", "blocked"] as const;

export interface PublicationDecision {
  type: typeof DECISION_TYPES[number];
  targetBranch: string | null;
  remote: string | null;
  prUrl: string | null;
  reason: string | null;
  decidedAt: string;
}

export interface CommitEvidence {
  id: string;
  componentId: string | null;
  state: "unknown" | "preexisting" | "submitted" | "landed";
}

export interface EvidenceCheck {
  name: string;
  status: "passed" | "failed";
  message: string;
}

/** What DevNexus checked for itself, as opposed to what the agent reported. */
export interface Evidence {
  verdict: "confirmed" | "unconfirmed" | "contradicted";
  commits: CommitEvidence[];
  checks: EvidenceCheck[];
}

/** What changed while a run lasted, whatever the agent said. */
export interface Progress {
  workItems: (ItemRef & { title: string; status: ItemStatus })[];
  newCommitCount: number;
}

/** What the agent's program reported. What it did not report is null. */
export interface Usage {
  /** Includes cached tokens. */
  inputTokens: number | null;
  outputTokens: number | null;
  costUsd: number | null;
}

export type ReportedOutcome = Pick<Run, "status" | "summary" | "error">;

export function reportedOutcome({ status, summary, error }: ReportedOutcome): ReportedOutcome {
  return { status, summary, error };
}

/** Why the gate allowed no run. */
export type GateReason =
  | "disabled"
  | "locked"
  | "invalid_lock"
  | "backoff"
  | "preflight"
  | "baseline_failed"
  | "outage"
  | "idle"
  | "usage_limit"
  | BrakeKind;

export const BRAKE_KINDS = [
  "paused",
  "stalled",
  "failure_limit",
  "budget",
  "max_cycles",
  "max_work_items",
  "max_pending",
  "blocked_items",
] as const;
export type BrakeKind = typeof BRAKE_KINDS[number];

/** Why DevNexus decided a run's status. In executor mode, an error that ends the run gives its code. */
export type RunReason =
  | GateReason
  | "interrupted"
  | "timeout"
  | "idle_timeout"
  | "exit_code"
  | "launch_error"
  | "login_rejected"
  | "command_failed"
  | "verification_failed"
  | ErrorCode;

export interface Run {
  id: string;
  projectId: string;
  targetId: string | null;
  componentId: string | null;
  status: RunOutcome | "started";
  /** Why DevNexus, and not the agent, decided the status. */
  reason: RunReason | null;
  /** What the agent had reported, if DevNexus then decided otherwise. */
  overruledReport: ReportedOutcome | null;
  /** False if the gate refused the attempt. */
  launched: boolean;
  startedAt: string;
  finishedAt: string | null;
  workItemId: string | null;
  workItemTitle: string | null;
  sourceRoot: string | null;
  worktreePath: string | null;
  branchName: string | null;
  baseRef: string | null;
  commitIds: string[];
  summary: string | null;
  verification: Verification[];
  publicationDecision: PublicationDecision | null;
  error: string | null;
  nextRunNotBefore: string | null;
  /** The machine that it ran on, which its paths belong to. */
  host: string | null;
  /** From the project root. */
  logPath: string | null;
  /** The profile that was launched. Null for a shell line, or an adopted run. */
  profileId: string | null;
  usage: Usage | null;
  /** The part of `usage` that the reviewer agent spent, if any. */
  reviewerUsage?: Usage;
  progress: Progress | null;
  evidence: Evidence | null;
  /** How many identical attempts in a row this record stands for. */
  count: number;
}

export function newRun(known: Pick<Run, "id" | "projectId" | "status" | "startedAt"> & Partial<Run>): Run {
  const { id, projectId, status, startedAt, ...rest } = known;
  return {
    id,
    projectId,
    targetId: null,
    componentId: null,
    status,
    reason: null,
    overruledReport: null,
    launched: false,
    startedAt,
    finishedAt: null,
    workItemId: null,
    workItemTitle: null,
    sourceRoot: null,
    worktreePath: null,
    branchName: null,
    baseRef: null,
    commitIds: [],
    summary: null,
    verification: [],
    publicationDecision: null,
    error: null,
    nextRunNotBefore: null,
    host: null,
    logPath: null,
    profileId: null,
    usage: null,
    progress: null,
    evidence: null,
    count: 1,
    ...rest,
  };
}

export const CYCLE_STATUSES = ["started", "dispatched", "completed", "blocked", "failed", "skipped"] as const;
export type CycleStatus = typeof CYCLE_STATUSES[number];

export function isActiveCycle(status: CycleStatus): boolean {
  return status === "started" || status === "dispatched";
}

export const CYCLE_ITEM_STATUSES = [
  "eligible",
  "selected",
  "dispatched",
  "in_progress",
  "completed",
  "blocked",
  "skipped",
] as const;

export interface CycleItem {
  componentId: string | null;
  id: string;
  title: string | null;
  status: string | null;
  cycleStatus: typeof CYCLE_ITEM_STATUSES[number] | null;
  agentProfileId: string | null;
  notes: string | null;
}

export interface Cycle {
  id: string;
  projectId: string;
  targetId: string | null;
  runId: string | null;
  status: CycleStatus;
  startedAt: string;
  finishedAt: string | null;
  objective: string | null;
  summary: string | null;
  eligibleWorkItemCount: number | null;
  workItems: CycleItem[];
  blockers: string[];
  notes: string[];
  nextCycleNotBefore: string | null;
  /** How many identical ticks in a row this record stands for. */
  count: number;
}
