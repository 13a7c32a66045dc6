import type { Usage } from "../../store/records.ts";
import type { Environment } from "../../system/host.ts";
import type { Platform } from "../../system/platform.ts";
import type { EffectiveProfile } from "../launch/policy.ts";
import type { ServerCommand } from "../mcp-config/command.ts";

/** The program-independent settings from which a preset builds its command line. */
export interface LaunchRequest {
  runId: string;
  platform: Platform;
  profile: EffectiveProfile;
  projectRoot: string;
  /** A folder that is in none of the project's repositories. */
  neutralFolder: string;
  /** What the agent may write besides the project root: worktrees, and Git folders. */
  writableFolders: string[];
  allowsNetwork: boolean;
  /** Variables for the sandboxed shell alone. The MCP server runs outside the sandbox, and must not get them. */
  shellVariables: Environment;
  /** The environment that the program inherits. */
  inherited: Environment;
  runFolder: string;
  /** The words that start DevNexus. */
  self: string[];
  server: ServerCommand & { name: string; variables: string[]; toolTimeoutMs: number };
  /** What is left of the dollar ceiling, if there is one. */
  remainingUsd: number | null;
}

/** How to start the program. The prompt comes on standard input. */
export interface Invocation {
  args: string[];
  /** Words before the program's own, if another program starts it. */
  launcher?: string[];
  /** Sentences that only this program needs at the end of its prompt. */
  promptNote?: string;
  env?: Environment;
  /** Files to write before the launch, by path. */
  files?: Record<string, string>;
  /** The default is the project root. */
  cwd?: string;
  /** Empty files or folders that the sandbox may create in each writable folder. */
  placeholders?: string[];
  /** The paths that must exist from the start of the run to its end. See `holdPaths`. */
  heldPaths?: HeldPath[];
}

export interface HeldPath {
  path: string;
  /** What to write if the file is missing. Unset for a folder. */
  text?: string;
}

/** A report from the agent program that it hit a usage limit or its budget, or that its login was rejected. */
export interface Refusal {
  kind: "usage_limit" | "login_rejected" | "budget";
  message: string;
  resetsAt?: string | null;
  /** The program is going to try again. */
  isRetrying?: boolean;
}

/** What one event tells us. */
export interface Reading {
  /** Progress, for people. */
  lines?: string[];
  /** The files that the agent wrote or deleted with its own editing tools. */
  editedFiles?: string[];
  /** The totals so far. */
  usage?: Usage;
  /** Why the program gives up. It may log more after this, so its last line need not say. */
  failure?: string;
  refusal?: Refusal;
  /** Clears an earlier refusal: the model answered, or a different error occurred. */
  endsRefusal?: boolean;
  /** No further usage will be reported. */
  isLast?: boolean;
}

/** Events come from another program, and any field may be missing or of another type. */
// deno-lint-ignore no-explicit-any
export type AgentEvent = Record<string, any>;

export interface EventReader {
  event(event: AgentEvent, now: Date): Reading | undefined;
  /** For a line of standard error. */
  logLine?(line: string): Reading | undefined;
  /** For what is known only once the program has exited. */
  end?(): Reading | undefined;
}

export interface AgentProgram {
  title: string;
  /** This and `loginCommand` are unset for an agent that we do not know. */
  installCommand?: string;
  loginCommand?: string;
  /** A sentence that follows the advice to log in. */
  loginNote?: string;
  reportsCost: boolean;
  /** It reports no token counts that can be trusted. */
  lacksTokenCounts?: boolean;
  /** Without one of these, it expects a person at a terminal. */
  headlessArguments: string[];
  /** The argument without which it prints no events. Unset if only the preset's line yields its usage. */
  eventsArgument?: RegExp;
  /** The variables, any of which shows that a process is in its sandbox. Unset if it has no sandbox. */
  sandboxMarks?: string[];
  /** The programs that its sandbox needs on each system. If one is missing, it silently runs without a sandbox. */
  sandboxNeeds?: Partial<Record<Platform, string[]>>;
  /** The variables of `env` that the program must not see, although our commands inside it need them. */
  withheldVariables?(env: Environment): string[];
}

/** How a program is launched, and how its output is read. */
export interface AgentDriver {
  /** Where sandboxes use placeholders, it may write to the folders of worktrees in `neutralFolder`, but not to that. */
  avoidsNeutralFolder?: true;
  invocation(request: LaunchRequest): Invocation;
  /** A reader for the output of one launch. Without its `runFolder`, it can only render a log. */
  newReader(runFolder?: string): EventReader;
}

/** A flag with its value, or nothing if there is no value. */
export function flag(name: string, value: string | number | null | undefined): string[] {
  return value ? [name, `${value}`] : [];
}

/** The sum of those values that are amounts, or null if none is. */
export function total(...values: unknown[]): number | null {
  const amounts = values.filter((value): value is number => Number.isFinite(value) && value as number >= 0);
  return amounts.length > 0 ? amounts.reduce((sum, amount) => sum + amount) : null;
}

export function textOf(value: unknown): string {
  return typeof value === "string" ? value : "";
}

/** A tool call in one line: a shell's command, or the tool with what it acts on. */
export function describeCall(tool: unknown, input: AgentEvent | null | undefined): string {
  if (textOf(input?.command)) return `$ ${input!.command}`;
  const subject = ["id", "workItemId", "name", "file_path", "filePath", "pattern", "skill", "description"]
    .map((key) => textOf(input?.[key])).find(Boolean);
  return `→ ${textOf(tool)} ${subject ?? ""}`;
}
