import type { ProcessTree } from "../../system/processes/tree.ts";
import { type Collection, collection } from "../collection.ts";

export interface Objection {
  text: string;
  file: string | null;
  line: number | null;
}

/** What the reviewer agent made of a whole change, as it was when it ended in `commit`. */
export interface OpinionRecord {
  changeId: string;
  commit: string;
  profileId: string;
  /** `incomplete`: it approved, but was not shown all that it had to see. */
  verdict: "approved" | "objected" | "incomplete" | "no_answer";
  /** The reviewer's own words, or ours on why there is no usable answer. */
  summary: string;
  objections: Objection[];
  /** The files whose changes it was not shown. */
  unread: string[];
  /** The cause of `no_answer` may pass, so a later launcher asks again. */
  isPostponed?: true;
  /** How often asking has failed in a way that could go on for ever. */
  failures: number;
}

export const opinionKey = ({ changeId, commit }: Pick<OpinionRecord, "changeId" | "commit">): string =>
  `${changeId}\n${commit}`;

/** By `opinionKey`. */
export const opinions: Collection<OpinionRecord> = collection("opinion:");

/** The last landings of changes that a person accepted while the reviewer was making its objection. By their id. */
export const lateObjections: Collection<{ landingId: string }> = collection("late-objection:");

/** A run whose work may still lack an opinion. It is listed before its agent starts, so that no crash can lose it. */
export interface UnreviewedRun {
  token: string;
  runId: string;
  runSeq: number;
  startedAt: string;
  /** The machine and project folder that has its commits. */
  checkout: string;
  /** A reviewer that was launched after the run had ended, and so is recorded in no lock. */
  reviewer?: ProcessTree;
}

/** By the token of the run's lock. */
export const unreviewedRuns: Collection<UnreviewedRun> = collection("unreviewed-run:");
