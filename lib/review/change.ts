import type { Usage } from "../store/records.ts";
import type { ChangedFile, Landing } from "../store/work/landings.ts";
import type { OpinionRecord } from "../store/work/opinions.ts";

export type ChangeState = "pending" | "revising" | "accepted" | "rejected";

export interface SecondOpinion extends Pick<OpinionRecord, "profileId" | "summary" | "objections" | "unread"> {
  /**
   * `awaited`: its run is still under way. `outdated`: it was approved, and then added to outside a run.
   * All others but `approved` raise the flag `reviewer`.
   */
  verdict: OpinionRecord["verdict"] | "awaited" | "outdated";
}

/** All that one item put on the target branch or handed off for review, over all its attempts. */
export interface Change {
  /** What the `review` commands call it: `COMPONENT:ITEM`, or a commit if its item is unknown. */
  id: string;
  componentId: string;
  workItemId: string | null;
  title: string;
  state: ChangeState;
  /** How its latest part arrived. */
  kind: Landing["kind"];
  /** The branch that holds it. */
  branch: string | null;
  /** False for a change that went straight to the default branch, and for one that is not decided yet. */
  reviewed: boolean;
  /** Oldest first. */
  commits: string[];
  files: ChangedFile[];
  insertions: number;
  deletions: number;
  proof: "proven" | "unproven" | "untested" | "not_run";
  /** What proof ran and how it went, if it was tried. */
  proofSummary?: string | null;
  flags: { kind: string; files: string[]; reasons?: string[] }[];
  /** What the reviewer agent said of it, if one was to be asked. */
  secondOpinion?: SecondOpinion;
  usage: Usage | null;
  /** The runs that landed it. */
  runIds: string[];
  /** When its latest part arrived. */
  landedAt: string;
}
