import type { Decision } from "../review/decisions.ts";
import { explain, throwIfStopped, usageError } from "../system/errors.ts";
import { stripControls } from "../system/text/text.ts";
import type { Calls } from "./calls.ts";
import { type DecisionName, offerFor } from "./offered.ts";

export interface DecisionInput {
  id?: string;
  ids?: string[];
  message?: string;
  file?: string;
  line?: number;
  withDependents?: boolean;
  commit?: string;
}

/** One decision that a page asked for. */
export interface DecisionJob {
  id: string;
  name: DecisionName;
  /** The command runs once for each, until it is refused. `review revise` takes one remark at a time. */
  inputs: DecisionInput[];
  /** How many of the inputs have been carried out. */
  completed: number;
  state: "waiting" | "running" | "ended";
  /** What it is doing now, such as the check that runs. */
  progress: string | null;
  result: Decision | null;
  /** Set instead of the result if the command threw. */
  failure: { error: string; code: string; hint: string } | null;
  warnings: string[];
}

const KEPT_JOBS = 50;

/**
 * Runs decisions one after another, apart from the requests that asked for them. Checks can take minutes, so a decision
 * goes on when its page is closed, and any page can read how it ended.
 */
export class DecisionQueue {
  #jobs: DecisionJob[] = [];
  #last: Promise<void> = Promise.resolve();

  constructor(private readonly calls: Calls, private readonly signal: AbortSignal) {}

  /** Oldest first. */
  list(): DecisionJob[] {
    return this.#jobs;
  }

  add(name: DecisionName, body: unknown): DecisionJob {
    const inputs: DecisionInput[] = Array.isArray(body) ? body : [body];
    if (inputs.length === 0) throw usageError("The list of inputs is empty.", "Send the command's input.");
    for (const input of inputs) offerFor(name, input);
    const job: DecisionJob = {
      id: crypto.randomUUID(),
      name,
      inputs,
      completed: 0,
      state: "waiting",
      progress: null,
      result: null,
      failure: null,
      warnings: [],
    };
    this.#jobs = [...this.#jobs.filter(({ state }, at, all) => state !== "ended" || at > all.length - KEPT_JOBS), job];
    this.#last = this.#last.then(() => this.#run(job));
    return job;
  }

  /** Forgets how a decision ended. One that has not ended stays. */
  dismiss(id: unknown): void {
    this.#jobs = this.#jobs.filter((job) => job.id !== id || job.state !== "ended");
  }

  /** Resolves when every decision that was added has ended. */
  drained(): Promise<void> {
    return this.#last;
  }

  async #run(job: DecisionJob): Promise<void> {
    job.state = "running";
    const onProgress = (lines: string[]) => job.progress = stripControls(lines.join(" ")) || null;
    try {
      throwIfStopped(this.signal, "Nothing was changed.");
      for (const input of job.inputs) {
        const { result, warnings } = await this.calls.answer(job.name, input, onProgress);
        job.result = result as Decision;
        job.warnings.push(...warnings);
        if (job.result.reason) break;
        job.completed++;
      }
    } catch (thrown) {
      const { message, code, hint } = explain(thrown);
      job.result = null;
      job.failure = { error: stripControls(message), code, hint: stripControls(hint) };
    }
    job.state = "ended";
    job.progress = null;
  }
}
