import type { LoopResult, Notifier } from "../automation/loop/loop.ts";
import { totalUsage } from "../backlog/attempts/usage.ts";
import { liveHolders } from "../backlog/runs/holders.ts";
import { withoutSecrets } from "../project/secrets.ts";
import type { Workspace } from "../project/workspace.ts";
import type { AttentionEntry } from "../reports/attention/entry.ts";
import { needsUpkeep, readForLoop, type Reading } from "../reports/attention/for-loop.ts";
import { usesService } from "../reports/attention/sources.ts";
import { formatRef } from "../store/records.ts";
import { messageOf } from "../system/errors.ts";
import { finishesWithin, sleep } from "../system/time.ts";
import type { News } from "./message.ts";
import { claimNext, forgetOldDeliveries, queueSummary, recordDelivery } from "./outbox.ts";
import { send } from "./send.ts";
import { readTargets, type Target } from "./targets.ts";

/** An agent may ask a question in the middle of a long run. Each look at a service spends some of its rate limit. */
const POLL_MS = { local: 20_000, service: 300_000 };
const RETRY_MS = { first: 1000, longest: 300_000 };
/** How long the end of a loop waits for its last messages. What is not sent by then is left to the next loop. */
const LAST_WAIT_MS = 3000;

export interface NotifierOptions {
  bringsAgent: boolean;
  /** Sends nothing, whatever the home config says. */
  silent?: boolean;
}

/** Sends a loop's notifications in the background. No method throws, and only `end` waits for a target. */
export class LoopNotifier implements Notifier {
  #targets: Target[] = [];
  #entries: AttentionEntry[] = [];
  /** The work under way for each target, by its key. */
  readonly #senders = new Map<string, Repeater>();
  readonly #reader = new Repeater(() => this.#read());
  readonly #warned = new Set<string>();
  /** `ending` stops the waits between tries, and `ended` the tries themselves. */
  readonly #ending = new AbortController();
  readonly #ended = new AbortController();
  readonly #timer: ReturnType<typeof setInterval>;

  constructor(private readonly workspace: Workspace, private readonly options: NotifierOptions) {
    this.#timer = setInterval(() => this.check(), usesService(workspace.project) ? POLL_MS.service : POLL_MS.local);
  }

  check(): void {
    this.#reader.start();
  }

  /** Reads the list a last time, sends what is new and the summary, and returns that reading. */
  async end(result: LoopResult): Promise<Reading> {
    clearInterval(this.#timer);
    const [reading] = await Promise.all([readForLoop(this.workspace, this.options), this.#reader.done]);
    try {
      await this.#loadTargets();
      if (this.#targets.length === 0) return reading;
      await this.#take(reading);
      if (result.runCount > 0) await queueSummary(this.workspace, this.#targets, summaryOf(result, reading));
      this.#ending.abort();
      this.#startSenders();
      await finishesWithin(this.#sendersDone(), LAST_WAIT_MS);
    } catch (error) {
      this.#warnOnce(`No notification was sent: ${messageOf(error)}`);
    }
    return reading;
  }

  /** Gives up whatever is still being sent. Call it before the store is closed. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#ending.abort();
    this.#ended.abort();
    await this.#reader.done;
    await this.#sendersDone();
  }

  async #read(): Promise<void> {
    try {
      await this.#loadTargets();
      if (this.#targets.length === 0 && !await needsUpkeep(this.workspace)) return;
      await this.#take(await readForLoop(this.workspace, this.options));
      this.#startSenders();
    } catch (error) {
      this.#warnOnce(`No notification was sent: ${messageOf(error)}`);
    }
  }

  /** The home config is read each time, so that a change to it needs no restart. */
  async #loadTargets(): Promise<void> {
    if (this.options.silent) return;
    const { host, homePath } = this.workspace;
    const { configPath, targets, faults } = await readTargets(
      { ...host, warn: (text) => this.#warnOnce(text) },
      homePath,
    );
    for (const { name, problem } of faults) this.#warnOnce(`${configPath}: ${name} is left out. ${problem}`);
    this.#targets = targets;
  }

  async #take({ all, attention, readAt }: Reading): Promise<void> {
    const isStopped = this.workspace.host.signal.aborted;
    const liveRunIds = (await liveHolders(this.workspace)).map(({ lock }) => lock.runId);
    // An agent that is still at work may yet land its work. After Ctrl-C no service is read, which is no news.
    const isNews = ({ kind, runId }: AttentionEntry) =>
      !(kind === "unlanded_work" && liveRunIds.includes(runId!)) && !(kind === "unreadable" && isStopped);
    this.#entries = withoutSecrets(this.workspace, attention.filter(isNews));
    await forgetOldDeliveries(this.workspace, all, readAt);
  }

  #startSenders(): void {
    for (const { key } of this.#targets) {
      if (!this.#senders.has(key)) this.#senders.set(key, new Repeater(() => this.#sendAll(key)));
      this.#senders.get(key)!.start();
    }
  }

  #sendersDone(): Promise<unknown> {
    return Promise.all([...this.#senders.values()].map(({ done }) => done));
  }

  /** Each target has a sender of its own, so that a slow one holds up no other. */
  async #sendAll(key: string): Promise<void> {
    for (let waitMs = RETRY_MS.first; !this.#ended.signal.aborted;) {
      const target = this.#targets.find((each) => each.key === key);
      const outcome = target ? await this.#sendNext(target).catch(messageOf) : "idle";
      if (outcome === "idle") return;
      if (outcome === null) {
        waitMs = RETRY_MS.first;
        continue;
      }
      this.#warnOnce(`A notification to ${target!.name} was not sent, and will be tried again. ${outcome}`);
      await sleep(waitMs, this.#ending.signal);
      // The end of the loop starts one last try.
      if (this.#ending.signal.aborted) return;
      waitMs = Math.min(waitMs * 2, RETRY_MS.longest);
    }
  }

  /** Gives null once a message is sent, `idle` if there is none, and else what went wrong. */
  async #sendNext(target: Target): Promise<string | null> {
    const claimed = await claimNext(this.workspace, target, this.#entries);
    if (!claimed) return "idle";
    const problem = await send(this.workspace.host, target, claimed.message, this.#ended.signal);
    await recordDelivery(this.workspace, claimed, problem === null);
    return problem;
  }

  #warnOnce(text: string): void {
    if (!this.#warned.has(text)) this.workspace.host.warn(withoutSecrets(this.workspace, [text])[0]);
    this.#warned.add(text);
  }
}

/** Runs `work` in the background, never twice at once. A start during the work makes it run once more. */
class Repeater {
  done: Promise<void> = Promise.resolve();
  #isQueued = false;

  constructor(private readonly work: () => Promise<void>) {}

  start(): void {
    if (this.#isQueued) return;
    this.#isQueued = true;
    this.done = this.done.then(() => {
      this.#isQueued = false;
      return this.work();
    });
  }
}

function summaryOf({ stoppedReason, runCount, runs }: LoopResult, { attention, toReview }: Reading): News {
  const done = runs.flatMap(({ run }) => run.progress?.workItems ?? []).filter(({ status }) => status === "done");
  const summary = {
    stoppedReason,
    runCount,
    doneCount: new Set(done.map(formatRef)).size,
    attentionCount: attention.length,
    toReviewCount: toReview.length,
    usage: totalUsage(runs.map(({ run }) => run.usage)),
  };
  return { event: "summary", summary };
}
