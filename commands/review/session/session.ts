import { type Console, FullScreen, KEYS, type View } from "../../../lib/command/output/full-screen.ts";
import { toPage, withoutControls } from "../../../lib/command/output/output.ts";
import type { Style } from "../../../lib/command/output/style.ts";
import type { Workspace } from "../../../lib/project/workspace.ts";
import { type Change, listChanges } from "../../../lib/review/changes.ts";
import {
  acceptChanges,
  type Decision,
  rejectChanges,
  restoreChanges,
  reviseChange,
} from "../../../lib/review/decisions.ts";
import { showChange, type ShownChange } from "../../../lib/review/show.ts";
import { NexusError } from "../../../lib/system/errors.ts";
import { stripControls } from "../../../lib/system/text/text.ts";
import { dependentsNotice, type Frame, frameView, outcomeNotice, type Part } from "./frame.ts";
import { pageChange, tryChange } from "./outside.ts";
import { type Summary, summaryView } from "./summary.ts";

const DECISIONS = {
  Accept: { decide: acceptChanges, busy: "Accepting" },
  Reject: { decide: rejectChanges, busy: "Rejecting" },
  Restore: { decide: restoreChanges, busy: "Restoring" },
};

const OTHER_KEYS: Record<string, string> = { [KEYS.right]: "s", [KEYS.left]: "b", "\x04": "q" };

/** Shows each change in turn and carries out the person's decisions. However it ends, the terminal is restored. */
export async function reviewInTurn(
  workspace: Workspace,
  changes: Change[],
  console: Console,
  style: Style,
): Promise<Summary> {
  const screen = new FullScreen(console, workspace.host.signal);
  const session = new Session(workspace, changes, screen, style);
  try {
    await session.run().finally(() => screen.close());
  } catch (error) {
    if (screen.isStopped) return session.summary;
    // What was decided before the error still stands.
    console.write(toPage(summaryView(withoutControls(session.summary), style)));
    throw error;
  }
  return session.summary;
}

class Session {
  readonly summary: Summary;
  readonly #workspace: Workspace;
  #position = 0;
  #shown?: ShownChange;
  #notice?: Part;
  /** The ids of each rejection, for undoing them from the last to the first. */
  #rejections: string[][] = [];

  constructor(workspace: Workspace, changes: Change[], readonly screen: FullScreen, readonly style: Style) {
    const warnings: string[] = [];
    this.summary = { changes, worktrees: [], warnings, unknown: [] };
    // A warning that was printed now would vanish with the screen.
    const warn = (text: string) => void (warnings.includes(text) || warnings.push(text));
    this.#workspace = { ...workspace, host: { ...workspace.host, warn } };
  }

  async run(): Promise<void> {
    while (!this.screen.isStopped) {
      await this.#loadNext();
      const shown = this.#shown;
      const canUndo = this.#rejections.length > 0;
      // The last screen is there only so that the last change's rejection can be undone too.
      if (!shown && !canUndo) return;
      const previous = this.summary.changes.slice(0, this.#position).findLastIndex(({ state }) => state === "pending");
      const key = await this.#choose(shown ? "Your decision: " : "That was the last change. ", {
        ...shown && { a: "accept", r: "reject", v: "revise", s: "skip", d: "diff", t: "try" },
        b: previous >= 0 && "back",
        u: canUndo && "undo",
        q: "quit",
      });
      this.#notice = undefined;
      if (key === null || key === "q") return;
      if (key === "s") this.#position++;
      else if (key === "b") this.#position = previous;
      else await this.#act(key, shown!).catch((error) => this.#showError(error));
    }
  }

  /** Moves on to the next change that still waits, since a decision here or elsewhere may have decided others. */
  async #loadNext(): Promise<void> {
    for (const { changes } = this.summary; this.#position < changes.length; this.#position++) {
      if (changes[this.#position].state !== "pending") continue;
      this.#shown = await this.#load(changes[this.#position].id);
      if (this.#shown.change.state === "pending") return;
    }
    this.#shown = undefined;
  }

  async #load(id: string): Promise<ShownChange> {
    const shown = await showChange(this.#workspace, { id, forTerminal: { colour: false } });
    this.#note([shown.change]);
    return shown;
  }

  #note(changes: Change[]): void {
    for (const change of changes) {
      const index = this.summary.changes.findIndex(({ id }) => id === change.id);
      this.summary.changes[index < 0 ? this.summary.changes.length : index] = change;
    }
    this.summary.unknown = this.summary.unknown.filter((id) => !changes.some((change) => change.id === id));
  }

  async #act(key: string, shown: ShownChange): Promise<void> {
    if (key === "u") return this.#undo();
    const { id, commits } = shown.change;
    if (key === "d") return pageChange(this.#workspace, id, this.screen, this.style);
    if (key === "v") return this.#revise(id);
    if (key === "t") {
      const kept = await tryChange(this.#workspace, shown, this.screen, this.style);
      if (!kept) return;
      this.summary.worktrees.push(kept);
      return this.#say(`Kept the worktree ${kept}`);
    }
    const verb = key === "a" ? "Accept" : "Reject";
    this.#showBusy(`${DECISIONS[verb].busy} ${id}`);
    // An agent may have added to the change while it was on the screen.
    if (`${(await this.#load(id)).change.commits}` !== `${commits}`) {
      return this.#say(`${id} has changed since it was shown, so nothing was decided. This is how it is now.`);
    }
    const decided = await this.#decide(verb, [id], commits.at(-1));
    if (decided && verb === "Reject") this.#rejections.push(decided);
  }

  async #undo(): Promise<void> {
    const restored = await this.#decide("Restore", this.#rejections.at(-1)!);
    if (!restored) return;
    this.#rejections.pop();
    this.#position = this.summary.changes.findIndex(({ id }) => restored.includes(id));
  }

  /** Returns the ids that were decided. Dependents are named one round at a time, so none is included unseen. */
  async #decide(verb: keyof typeof DECISIONS, ids: string[], commit?: string): Promise<string[] | undefined> {
    const { decide, busy } = DECISIONS[verb];
    const doing = `${busy} ${ids.join(", ")}`;
    const onCommand = (line: string) => this.#showBusy(`${doing}: running ${line}`);
    const decision = await this.#carryOut(doing, ids, () => decide(this.#workspace, { ids, commit, onCommand }));
    if (decision.reason === null) return ids;
    const related = decision.related.filter((id) => !ids.includes(id));
    if (decision.reason !== "depends" || related.length === 0) return;

    const others = (await listChanges(this.#workspace, { all: true })).filter(({ id }) => related.includes(id));
    this.#notice = dependentsNotice(stripControls(decision.summary), withoutControls(others));
    const question = `${verb} ${
      related.length > 1 ? `these ${related.length}` : "that one"
    } too, as --with-dependents would? `;
    const answer = await this.#choose(question, { y: `${verb.toLowerCase()} them together`, n: "go back" });
    this.#notice = undefined;
    return answer === "y" ? this.#decide(verb, [...ids, ...related], commit) : undefined;
  }

  async #revise(id: string): Promise<void> {
    const keys = { Enter: "send it back", Esc: "cancel" };
    const message = (await this.screen.text((text) => this.#view(`What should change? ${text}`, keys)))?.trim();
    if (message) await this.#carryOut(`Sending ${id} back`, [id], () => reviseChange(this.#workspace, { id, message }));
  }

  async #carryOut(doing: string, ids: string[], decide: () => Promise<Decision>): Promise<Decision> {
    this.#showBusy(doing);
    this.summary.unknown.push(...ids);
    const decision = await decide();
    this.#note(decision.changes);
    this.#notice = outcomeNotice(withoutControls(decision));
    return decision;
  }

  /** Waits for one of `keys`, typed after this screen was drawn. The prompt appears once keys count. */
  async #choose(prompt: string, keys: Frame["keys"]): Promise<string | null> {
    this.screen.draw(this.#view("", keys));
    await this.screen.dropTypeAhead();
    const view = this.#view(prompt, keys);
    while (true) {
      const typed = await this.screen.key(view);
      if (typed === null) return null;
      const key = typed === KEYS.escape && keys.n ? "n" : OTHER_KEYS[typed] ?? typed;
      if (!keys[key]) continue;
      this.screen.release();
      return key;
    }
  }

  #view(prompt: string, keys: Frame["keys"]): View {
    const frame = withoutControls({ changes: this.summary.changes, shown: this.#shown, prompt });
    return frameView({ ...frame, keys, notice: this.#notice }, this.style.colour);
  }

  #showBusy(doing: string): void {
    this.screen.release();
    this.screen.draw(this.#view(`${doing} … `, { "Ctrl-C": "stop" }));
  }

  #say(text: string): void {
    this.#notice = (style) => style.wrap(stripControls(text)).map(style.yellow);
  }

  /** An error with a known cause, such as a busy branch, leaves the other changes to be reviewed. */
  #showError(error: unknown): void {
    if (!(error instanceof NexusError) || this.screen.isStopped) throw error;
    this.#say(`${error.message}\n${error.hint}`);
  }
}
