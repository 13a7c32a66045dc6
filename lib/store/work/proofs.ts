import { type Collection, collection } from "../collection.ts";

export type Proof = "proven" | "unproven" | "untested" | "not_run";

/** How the checks last went on one tree. */
export interface CheckResult {
  /** The command that failed and how, or null if all passed. */
  failure: string | null;
  /** Null if the output gave no count. */
  testsPassed: number | null;
  /** Whether the failed command said that the tests covered too little of the code. */
  lacksCoverage: boolean;
  /** Whether the checks have failed here for no known cause outside the tree. */
  hasFailed: boolean;
  /** Whether they passed after such a failure. */
  isFlaky: boolean;
}

/** By component, tree, and a hash of the commands and set-up. */
export const checkResults: Collection<CheckResult> = collection("check-result:");

/** What running tests showed of a change, up to and including one of its landings. */
export interface ProofRecord {
  componentId: string;
  commit: string;
  proof: Proof;
  summary: string;
  /** The files to look at, if the old tests do not pass on the new code. */
  oldTestsFail: string[];
  /** The runner files, if the checks ran tests before the change and run none with it. */
  testsTurnedOff: string[];
  /** Deleted test files whose contents are now in other test files. */
  movedTests: string[];
  /** The trials could not be run, and `summary` says why. A later try replaces the record. */
  isMissing?: true;
}

export const commitKey = (componentId: string, commit: string): string => `${componentId}:${commit}`;

/** By `commitKey`. */
export const proofs: Collection<ProofRecord> = collection("proof:");

/** The landed commits whose checks failed before they passed, by `commitKey`. */
export const flakyCommits: Collection<{ componentId: string; commit: string }> = collection("flaky-commit:");

/** A run whose work may still lack proof. It is listed before its agent starts, so that no crash can lose it. */
export interface UnprovedRun {
  runId: string;
  startedAt: string;
  /** Where each component's target branch was at the start, by component id. */
  targets: Record<string, string>;
  /** How often its proof could not be run. */
  failures: number;
}

/** By run id. */
export const unprovedRuns: Collection<UnprovedRun> = collection("unproved-run:");

/** A commit that an agent put on the work branch with plain Git, so that no merge checked it. */
export interface UncheckedCommit {
  commit: string;
  runId: string;
  /** What the secret scan has to say of the commits that came with it. */
  secrets: string | null;
}

/** By commit. */
export const uncheckedCommits: Collection<UncheckedCommit> = collection("unchecked-commit:");
