import * as z from "zod";
import { itemStatus } from "../../store/items/fields.ts";
import { nonBlank, optionalPositive, optionalText, positiveInteger } from "../../system/text/schema.ts";
import { gitName, innerPath, refuse, textList, uniqueList } from "./common.ts";
import { profile, safety } from "./profiles.ts";
import { publication } from "./publication.ts";

/** Every key is optional, since a component's values win over the project's key by key. */
export const verification = z.strictObject({
  focusedCommands: z.array(nonBlank),
  fullCommands: z.array(nonBlank),
  requirePassing: z.boolean(),
  enforce: z.boolean(),
  /** Run the checks on the untouched target before a launch. */
  baseline: z.boolean(),
  /** The time limit of each check. Null leaves it to `executor.timeoutMs`, then `agent.timeoutMs`. */
  timeoutMs: positiveInteger.nullable(),
  /** After a run, try each change's new tests on the old code, and the old tests on its new code. */
  prove: z.boolean(),
  /** Globs for test files. Like the next two, a list replaces the built-in patterns, and null keeps them. */
  testPaths: z.array(nonBlank).nullable(),
  /** Globs for the files that decide how tests are run. */
  checkPaths: z.array(nonBlank).nullable(),
  /** Globs for the files that a person should see every change to. */
  protectedPaths: z.array(nonBlank).nullable(),
}).partial();

export type VerificationPolicy = Required<z.output<typeof verification>>;

export const dependencyMode = z.enum(["link", "clone"]).default("link");

const agent = z.strictObject({
  command: optionalText,
  timeoutMs: optionalPositive,
  idleTimeoutMs: optionalPositive,
  /** How long an agent may go on after it has written its result. */
  resultGraceMs: positiveInteger.default(15_000),
  coordinatorProfileId: optionalText,
  fallbackProfileIds: textList,
  maxConcurrentSubagents: positiveInteger.default(1),
  /** After this many charged attempts, an item is parked. Null never parks one. */
  maxAttemptsPerItem: optionalPositive,
  relaunch: z.strictObject({
    whileEligible: z.boolean().default(false),
    maxStalledRuns: positiveInteger.default(3),
  }).prefault({}),
  profiles: uniqueList(profile).default([]),
}).superRefine(({ coordinatorProfileId, fallbackProfileIds, profiles }, context) => {
  const ids = profiles.map(({ id }) => id);
  const requireProfile = (path: PropertyKey[], id: string | null) => {
    if (id && !ids.includes(id)) refuse(context, path, `must name one of profiles (${ids.join(", ") || "none"})`);
  };
  requireProfile(["coordinatorProfileId"], coordinatorProfileId);
  fallbackProfileIds.forEach((id, index) => requireProfile(["fallbackProfileIds", index], id));
});

export const automation = z.strictObject({
  enabled: z.boolean().default(true),
  mode: z.enum(["run_once", "agent_launch"]).default("run_once"),
  selector: z.strictObject({
    statuses: z.array(itemStatus).default(["ready", "todo"]),
    labels: textList,
    excludeLabels: textList,
    assignees: textList,
    search: optionalText,
    limit: positiveInteger.default(10),
  }).prefault({}),
  verification: verification.default({}),
  ledger: z.strictObject({
    path: nonBlank.default(".dev-nexus/automation/runs.json"),
    retention: positiveInteger.default(200),
  }).prefault({}),
  lock: z.strictObject({
    path: nonBlank.default(".dev-nexus/automation/run.lock"),
    staleAfterMs: positiveInteger.default(3_600_000),
    maxConcurrentRuns: positiveInteger.default(1),
    /** On PostgreSQL, how long a launcher may be silent before its run counts as over. */
    leaseMs: z.int().min(1000).default(60_000),
  }).prefault({}),
  backoff: z.strictObject({
    failureLimit: positiveInteger.default(3),
    baseDelayMs: positiveInteger.default(300_000),
    maxDelayMs: positiveInteger.default(3_600_000),
  }).prefault({}),
  schedule: z.strictObject({
    enabled: z.boolean().default(true),
    intervalMs: positiveInteger.default(900_000),
  }).prefault({}),
  budget: z.strictObject({
    maxUsd: z.number().positive().nullable().default(null),
    maxTokens: optionalPositive,
    maxRuns: optionalPositive,
    windowMs: optionalPositive,
  }).prefault({}),
  setup: z.strictObject({
    dependencyLinks: z.array(z.strictObject({
      source: innerPath,
      target: innerPath,
      required: z.boolean().default(false),
      mode: dependencyMode,
    })).default([]),
    commands: textList,
    /** The first part of each branch name that DevNexus generates. */
    branchPrefix: gitName.default("codex"),
  }).prefault({}),
  executor: z.strictObject({
    command: optionalText,
    timeoutMs: optionalPositive,
    runFullVerification: z.boolean().default(false),
  }).prefault({}),
  agent: agent.prefault({}),
  target: z.strictObject({
    id: optionalText,
    objective: optionalText,
    statePath: nonBlank.default(".dev-nexus/automation/target-state.md"),
    cycleLedgerPath: nonBlank.default(".dev-nexus/automation/target-cycles.json"),
    stopWhenNoEligibleWork: z.boolean().default(true),
    maxCycles: optionalPositive,
    maxWorkItems: optionalPositive,
  }).prefault({}),
  review: z.strictObject({
    /** No run starts while this many changes wait for a decision. */
    maxPending: optionalPositive,
    /** How often a failed check, a forge's reviewer or the reviewer agent may send one change back to an agent. */
    maxRounds: z.number().int().min(0).default(0),
    /** The profile that is launched read-only to judge each change that a run makes. Null asks for no second opinion. */
    reviewerProfileId: optionalText,
    /** The bots whose remarks on a pull request are heeded. Of people, those with write access are. */
    bots: z.array(nonBlank).default([]),
  }).prefault({}),
  safety: safety.prefault({}),
  publication: publication.default({}),
});

export type AutomationConfig = z.output<typeof automation>;
export type Selector = AutomationConfig["selector"];
