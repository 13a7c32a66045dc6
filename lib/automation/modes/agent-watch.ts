import type { EventStream } from "../../agents/programs/event-stream.ts";
import { hasRunActivity } from "../../backlog/runs/activity.ts";
import type { Workspace } from "../../project/workspace.ts";
import { messageOf, NexusError } from "../../system/errors.ts";
import { fileStamp } from "../../system/files/files.ts";
import { timestamp } from "../../system/host.ts";
import { msBetween } from "../../system/time.ts";
import { type Brake, spentBudget, spentShare } from "../gate/brakes.ts";
import { readHistory } from "../gate/history.ts";
import { readReport } from "../run/agent-result.ts";
import { storeAgentUsage } from "../run/agent-usage.ts";
import { runFilesOf } from "../run/files.ts";
import type { ActiveRun } from "./mode.ts";

/** How long a model may take for one reply: its final message, or the first one after a retry. */
const REPLY_MS = 5 * 60_000;

/** In a run without a timeout, one of our commands that hangs would otherwise keep the agent alive for ever. */
const LONGEST_WAIT_MS = 2 * 3_600_000;

/** Looks at a running agent several times a second, stores its usage, and says when it should be ended. */
export class AgentWatch {
  /** The budget brake that ended the agent. */
  brake: Brake | null = null;
  readonly #resultFile: string;
  #resultStamp: string | null = null;
  #hasResultSince: number | null = null;
  #waitsSince: number | null = null;

  constructor(readonly workspace: Workspace, readonly active: ActiveRun, readonly events: EventStream | null) {
    this.#resultFile = runFilesOf(workspace.project, active.run.id).resultFile;
  }

  /** Whether the agent is waiting for one of our commands, such as a merge with its checks. */
  isWaitingForCommand(runTimeoutMs: number | null): boolean {
    const { host, project } = this.workspace;
    const now = host.now().getTime();
    this.#waitsSince = hasRunActivity(project, this.active.run.id) ? this.#waitsSince ?? now : null;
    const checkTimeouts = project.components.map(({ verification }) => verification.timeoutMs ?? 0);
    const limitMs = runTimeoutMs ?? LONGEST_WAIT_MS + Math.max(...checkTimeouts);
    return this.#waitsSince !== null && now - this.#waitsSince < limitMs;
  }

  async reasonToEnd(): Promise<"lingering" | "refused" | "budget" | undefined> {
    const { host, project } = this.workspace;
    const { events } = this;
    if (events && events.usage !== this.active.live.usage) {
      await this.#countUsage(events).catch((error) => host.warn(`The usage was not stored: ${messageOf(error)}`));
    }
    if (events && isRefused(events, host.now())) return "refused";
    const sinceResult = await this.#msSinceResult();
    // After writing its result, the agent may still report its token usage, so the budget does not end it.
    if (sinceResult === null) return this.brake && events?.isUnfinished ? "budget" : undefined;
    const graceMs = Math.max(project.automation.agent.resultGraceMs, events?.isUnfinished ? REPLY_MS : 0);
    return sinceResult >= graceMs ? "lingering" : undefined;
  }

  async #countUsage({ usage }: EventStream): Promise<void> {
    const { workspace, active: { lease: { lock }, live } } = this;
    live.usage = usage;
    await storeAgentUsage(workspace, lock.runSeq, usage);
    const { budget } = workspace.project.automation;
    if (!budget.maxTokens && !budget.maxUsd) return;
    const { spent } = await readHistory(workspace, timestamp(workspace.host));
    this.brake = spentBudget({ ...budget, maxRuns: null }, spent) ?? spentShare(lock.ceilingUsd, usage?.costUsd);
  }

  /** How long a valid result file has been unchanged. Null while there is none. */
  async #msSinceResult(): Promise<number | null> {
    const stamp = fileStamp(this.#resultFile);
    if (stamp !== this.#resultStamp) {
      this.#resultStamp = stamp;
      const isValid = !(await readReport(this.#resultFile, "") instanceof NexusError);
      this.#hasResultSince = isValid ? performance.now() : null;
    }
    return this.#hasResultSince === null ? null : performance.now() - this.#hasResultSince;
  }
}

/** Whether a refusal should end the agent. Agent programs would retry for hours while a fall-back could work. */
export function isRefused({ refusal, isUnfinished }: EventStream, now: Date): boolean {
  if (!refusal) return false;
  if (!refusal.isRetrying) return isUnfinished;
  return Math.max(msBetween(refusal.since, now), msBetween(now, refusal.resetsAt ?? now)) >= REPLY_MS;
}
