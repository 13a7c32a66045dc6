import { describeWork, type Gate } from "../../../lib/automation/gate/gate.ts";
import type { LiveRun } from "../../../lib/automation/run/run.ts";
import { findEligibleWork } from "../../../lib/backlog/eligibility.ts";
import { isAllLocal } from "../../../lib/backlog/item-address.ts";
import type { Progress } from "../../../lib/command/output/progress.ts";
import type { Workspace } from "../../../lib/project/workspace.ts";
import { formatRef, type Run } from "../../../lib/store/records.ts";
import { attemptsOfRun, itemOf } from "../../../lib/store/runs/attempts.ts";
import { allRunLocks } from "../../../lib/store/runs/locks.ts";
import { stripControls } from "../../../lib/system/text/text.ts";
import { formatDuration } from "../../../lib/system/time.ts";
import { describeUsage } from "./usage.ts";

const REDRAW_MS = 250;
const DRAWS_PER_READ = 4;
const AGENT_LINES = 6;

interface Row {
  runId: string;
  agent: string;
  /** The item that the agent took last. */
  item: string;
  began: number;
  live: LiveRun;
}

/** The live view of a loop's runs on a terminal: the last lines of a single agent, or a row for each of several. */
export class RunPanel {
  readonly #rows = new Map<string, Row>();
  #left = "";
  #draws = 0;
  #timer: ReturnType<typeof setInterval> | undefined;
  #reading: Promise<void> | undefined;

  constructor(private workspace: Workspace, private progress: Progress, private parallel: number) {}

  add({ id: runId }: Run, gate: Gate, live: LiveRun): void {
    const agent = stripControls(gate.profileId ?? "");
    // A single agent's earlier run is still here if an outage kept it from being recorded.
    if (this.parallel === 1) this.#rows.clear();
    this.#rows.set(runId, { runId, agent, item: "", began: performance.now(), live });
    this.#left = describeWork(gate.work);
    this.#timer ??= setInterval(() => this.#draw(), REDRAW_MS);
    this.#draw();
  }

  remove(runId: string): void {
    this.#rows.delete(runId);
    this.#draw();
  }

  /** Call it before the store is closed. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.progress.panel([]);
    await this.#reading;
  }

  #draw(): void {
    const rows = [...this.#rows.values()];
    if (rows.length === 0) return this.progress.panel([]);
    if (++this.#draws % DRAWS_PER_READ === 0) {
      this.#reading ??= this.#read().catch(() => {}).finally(() => this.#reading = undefined);
    }
    this.progress.panel(this.parallel === 1 ? this.#single(rows[0]) : this.#several(rows));
  }

  async #read(): Promise<void> {
    const { project, store } = this.workspace;
    // Recounting is cheap in the local store, but would use up a remote tracker's rate limit.
    if (isAllLocal(project)) this.#left = describeWork(await findEligibleWork(this.workspace));
    for (const row of this.parallel > 1 ? [...this.#rows.values()] : []) {
      const [lock] = await allRunLocks(store, { run_id: row.runId });
      if (!lock) this.#rows.delete(row.runId);
      const last = lock && (await attemptsOfRun(store, lock.runSeq)).at(-1)?.attempt;
      if (last) row.item = stripControls(project.components.length > 1 ? formatRef(itemOf(last)) : last.workItemId);
    }
  }

  #single({ runId, agent, began, live }: Row): string[] {
    const { style } = this.progress;
    const used = live.usage ? `: ${describeUsage(live.usage)} so far` : "";
    return [
      `${style.bold(runId)} ${style.yellow("running")} for ${elapsedSince(began)}, ${this.#left} left`,
      ...agent ? [`  ${agent}${used}`] : [],
      ...live.output.get(AGENT_LINES).map((line) => style.dim(`  │ ${line}`)),
    ];
  }

  /** A row shows only the random end of its run's id, which leaves room for the agent's output. */
  #several(rows: Row[]): string[] {
    const { style } = this.progress;
    const cells = rows.map(({ runId, agent, item, began, live }) => [
      style.bold(`…${runId.split("-").at(-1)}`),
      agent,
      item,
      elapsedSince(began),
      describeUsage(live.usage),
      style.dim(`│ ${live.output.get(1)[0] ?? ""}`),
    ]);
    const filled = cells.map((row) => row.filter((_, column) => cells.some((each) => each[column])));
    return [
      `${rows.length} of ${this.parallel} agents ${style.yellow("running")}, ${this.#left} left`,
      ...style.table(null, filled, "  "),
    ];
  }
}

function elapsedSince(began: number): string {
  return formatDuration(Math.floor((performance.now() - began) / 1000) * 1000).replace("0 ms", "0 s");
}
