import { type Context, execute, withContext } from "../command/context.ts";
import type { Command, Routes } from "../command/declaration.ts";
import { withoutControls } from "../command/output/output.ts";
import { silentProgress } from "../command/output/progress.ts";
import { WarmStores } from "../mcp/warm-stores.ts";
import { findProject, type ProjectLocation } from "../project/discovery.ts";
import type { Workspace } from "../project/workspace.ts";
import { usesService } from "../reports/attention/sources.ts";
import type { Store } from "../store/store.ts";
import type { Host } from "../system/host.ts";
import { OFFERED, offerFor } from "./offered.ts";

export interface Answer {
  result: object;
  warnings: string[];
}

/** How long an answer that needs a remote service is cached. A change in the store invalidates it sooner. */
const SERVICE_CACHE_MS = 60_000;

interface CacheEntry {
  answer: Promise<Answer>;
  store: Store;
  stamp: string;
  until: number;
}

/** Runs the page's calls on one project. */
export class Calls {
  readonly #stores = new WarmStores();
  readonly #cache = new Map<string, CacheEntry>();

  constructor(
    private readonly host: Host,
    private readonly routes: Routes,
    private readonly location: ProjectLocation,
  ) {}

  /** Loads the commands while the browser starts. A failure shows when the page asks. */
  async loadCommands(): Promise<void> {
    await Promise.allSettled(Object.keys(OFFERED).map((name) => this.routes[name]()));
  }

  async answer(name: string, input: unknown, onProgress: (lines: string[]) => void = () => {}): Promise<Answer> {
    const offer = offerFor(name, input);
    const command = (await this.routes[name]()).default;
    const warnings = new Set<string>();
    const host = { ...this.host, warn: (message: string) => void warnings.add(message) };
    // The config is read for each call, as it is for each command line.
    const project = await findProject(host, this.location);
    const loan = await this.#stores.borrow(host, project, { writes: command.writes, homePath: this.location.homePath });
    const run = async () => {
      const result = await runOn(loan.workspace, command, input as object, onProgress);
      const answer = withoutControls({ result, warnings: [...warnings] });
      if (offer.verbatim) Object.assign(answer.result, { [offer.verbatim]: Reflect.get(result, offer.verbatim) });
      return answer;
    };
    try {
      if (command.writes) return await run().finally(() => this.#cache.clear());
      const isCacheable = offer.mayAskService && usesService(project);
      return await (isCacheable ? this.#cached(JSON.stringify([name, input]), loan.workspace, run) : run());
    } finally {
      loan.release();
    }
  }

  async #cached(key: string, { store }: Workspace, run: () => Promise<Answer>): Promise<Answer> {
    const stamp = await store.changeStamp();
    const now = this.host.now().getTime();
    for (const [key, known] of this.#cache) {
      if (known.store !== store || known.stamp !== stamp || known.until <= now) this.#cache.delete(key);
    }
    if (!this.#cache.has(key)) {
      this.#cache.set(key, { answer: run(), store, stamp, until: now + SERVICE_CACHE_MS });
    }
    return this.#cache.get(key)!.answer;
  }

  close(): Promise<void> {
    return this.#stores.close();
  }
}

function runOn(
  workspace: Workspace,
  command: Command,
  input: object,
  panel: (lines: string[]) => void,
): Promise<object> {
  const open: Context["open"] = () => Promise.resolve(workspace);
  const progress = { ...silentProgress, live: true, panel };
  return withContext({ host: workspace.host, open, progress }, (context) => execute(command, input, context));
}
