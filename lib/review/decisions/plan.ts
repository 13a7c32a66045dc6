import type { Workspace } from "../../project/workspace.ts";
import type { Landing, LandingDecision } from "../../store/work/landings.ts";
import type { CommandOutcome } from "../../worktrees/checks/run-command.ts";
import { decided } from "../../worktrees/merge/record-landing.ts";
import type { Source } from "../../worktrees/source.ts";
import type { BranchState, Part } from "../../worktrees/work-branch/state.ts";
import type { Change } from "../change.ts";
import type { Entry, LocatedPart } from "../read.ts";

// A decision is first planned, as commits that no branch has. Until it is carried out, there is nothing to undo.

export interface Decision {
  /** The first four say what was done. After any of the others, nothing has changed. */
  status: "accepted" | "rejected" | "restored" | "revising" | "conflict" | "blocked" | "failed";
  /** More specific than the status. Null for a success. */
  reason:
    | "depends"
    | "conflict"
    | "check_failed"
    | "local_edits"
    | "unfinished"
    | "wrong_state"
    | "pull_request"
    | "elsewhere"
    | "not_merged"
    | "rejected_work"
    | "changed"
    | "push_failed"
    | null;
  summary: string;
  remedy: string | null;
  /** The changes that were decided, or that would have been. */
  changes: Change[];
  /** The ids of other changes: those in the way, or after a failed check those that may be its cause. */
  related: string[];
  /** The files that conflict, or that are in the way. */
  files: string[];
  verification: CommandOutcome[];
  /** The pull request on which the change is to be accepted. */
  url: string | null;
}

export const isRefusal = ({ status }: Pick<Decision, "status">): boolean =>
  status === "conflict" || status === "blocked" || status === "failed";

export type Refusal = Pick<Decision, "status" | "reason" | "summary" | "remedy"> & Partial<Omit<Decision, "changes">>;

export function blocked(reason: Decision["reason"], summary: string, remedy: string | null): Refusal {
  return { status: "blocked", reason, summary, remedy };
}

/** One branch that is to move. */
export interface Move {
  on: BranchState;
  branch: string;
  /** Where the local branch is, if it exists. */
  tip: string | null;
  commit: string;
  /** The components whose checks the commit must pass. */
  checked: Source[];
  /** It only takes in the default branch, and the decision does not depend on it. */
  isCatchUp?: true;
}

export interface Plan {
  /** In the order in which they happen. */
  moves: Move[];
  /** The records as they will be. */
  landings: Landing[];
}

export function moveOf(on: BranchState, branch: string, commit: string, parts: Part[]): Move {
  const owners = on.sources.filter(({ id }) => parts.some(({ landing }) => landing.componentId === id));
  return { on, branch, tip: on.branches.get(`refs/heads/${branch}`) ?? null, commit, checked: owners };
}

/** The part's record with a decision. One that makes commits counts only once its branch has them. */
export function withDecision(
  workspace: Workspace,
  { landing, on }: LocatedPart,
  state: "accepted" | "rejected",
  details: Pick<LandingDecision, "made" | "message" | "decidedAt">,
): Landing {
  const { unconfirmed: _, ...confirmed } = landing;
  const title = landing.workItem ? undefined : landing.title ?? on?.graph.get(landing.commit)?.subject;
  const stage = details.made ? "planned" : "moved";
  return { ...confirmed, title, decision: { ...decided(workspace, state), ...details, stage } };
}

/** The chosen changes' parts for each branch. Branches follow the order of `chosen`, and parts that of their branch. */
export function partsByBranch(chosen: Entry[]): Map<BranchState, LocatedPart[]> {
  const groups = Map.groupBy(chosen.flatMap(({ parts }) => parts).filter(({ on }) => on), ({ on }) => on!);
  for (const [on, parts] of groups) {
    const order = new Map(on.parts.map(({ landing }, index) => [landing.id, index]));
    const positionOf = ({ place, landing }: Part) => place === "target" ? order.get(landing.id)! : order.size;
    parts.sort((a, b) => positionOf(a) - positionOf(b));
  }
  return groups;
}

export const namesOf = (entries: Pick<Entry, "id">[]): string => entries.map(({ id }) => id).join(", ");
