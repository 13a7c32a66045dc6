import type { Git } from "../../../git/git.ts";
import type { BranchMove, CheckoutState } from "../../../store/runs/checkout-changes.ts";
import { MOVING, NAMING, SWITCHING } from "./commands.ts";
import type { GitCommand } from "./read-trace.ts";

// Whose command moved a branch, or switched the checkout to another.

export interface Observed {
  before: CheckoutState;
  after: CheckoutState;
  startMs: number;
  /** The agent's commands in this checkout, and in all checkouts of its repository. */
  here: GitCommand[];
  anywhere: GitCommand[];
  /** The commits that the agent reported as its own. */
  reported: string[];
}

export interface Entry extends BranchMove {
  /** The reflog's message. Null if the branch has no reflog. */
  why: string | null;
  second: number;
}

/** The moves of the user's branches during the run. Consecutive moves by the agent are joined. */
export async function movesOf(git: Git, observed: Observed): Promise<{ agent: BranchMove[]; others: BranchMove[] }> {
  const { before, after, here } = observed;
  const visited = here.filter(({ verb }) => verb === "checkout" || verb === "switch").flatMap(({ args }) => args);
  const existing = await git.linesOrThrow(["for-each-ref", "--format=%(refname:lstrip=2)", "refs/heads"]);
  const branches = new Set([before.branch, after.branch, ...visited.filter((word) => existing.includes(word))]);
  const [agent, others]: BranchMove[][] = [[], []];
  for (const branch of [...branches].filter((each) => each !== null)) {
    const entries = await entriesOf(git, branch, observed);
    const own = entriesOfAgent(entries, branch, observed);
    agent.push(...joined(entries, own));
    others.push(...entries.filter((entry) => !own.has(entry)).map(({ from, to }) => ({ branch, from, to })));
  }
  return { agent, others };
}

/** The moves in `own`, with consecutive ones joined. */
export function joined(entries: Entry[], own: Set<Entry>): BranchMove[] {
  const moves: BranchMove[] = [];
  for (const [index, entry] of entries.entries()) {
    if (!own.has(entry)) continue;
    if (own.has(entries[index - 1])) moves.at(-1)!.to = entry.to;
    else moves.push({ branch: entry.branch, from: entry.from, to: entry.to });
  }
  return moves.filter(({ from, to }) => from !== to);
}

/** Newest first. */
export async function readReflog(git: Git, branch: string) {
  const ref = `refs/heads/${branch}`;
  const format = ["--no-show-signature", "--date=unix", "--format=%H%x09%gd%x09%gs", "--max-count=1000"];
  return (await git.linesOrThrow(["log", "--walk-reflogs", ...format, "--ignore-missing", ref, "--"])).map(
    (line) => {
      const [to, selector, why = ""] = line.split("\t");
      return { branch, to, why, second: Number(selector.match(/\{(\d+)\}$/)?.[1]) };
    },
  );
}

/** Oldest first. A branch that was made during the run has none, since it is not the user's. */
async function entriesOf(git: Git, branch: string, { before, startMs }: Observed): Promise<Entry[]> {
  const log = await readReflog(git, branch);
  const start = branch === before.branch ? before.head : null;
  const tip = await git.commitAt(`refs/heads/${branch}`);
  const isOld = ({ second, why }: (typeof log)[0]) =>
    second < Math.floor(startMs / 1000) || why.startsWith("branch: Created");
  const count = log.findIndex((entry) => start ? entry.to === start : isOld(entry));
  if (start && start !== tip && (count < 0 || log[0].to !== tip)) {
    return [{ branch, from: start, to: tip, why: null, second: NaN }];
  }
  return log.slice(0, Math.max(count, 0)).map((entry, index) => ({ ...entry, from: log[index + 1].to })).reverse();
}

/** Git reads a reflog's time from a coarse clock, which can be a tick of the kernel behind that of its trace. */
const REFLOG_LAG_MS = 20;

/** A reflog's times are whole seconds, so each entry is matched by its verb and its words as well. */
export function entriesOfAgent(
  entries: Entry[],
  branch: string,
  { here, anywhere, reported }: Pick<Observed, "here" | "anywhere" | "reported">,
): Set<Entry> {
  const own = new Set(
    entries.filter(({ why, to }) =>
      /^commit\b/.test(why ?? "") && reported.some((id) => id.length >= 7 && to?.startsWith(id.toLowerCase()))
    ),
  );
  const namesBranch = ({ args }: GitCommand) =>
    args.some((arg) => arg.replace(/^.*:/, "").replace(/^refs\/heads\//, "") === branch);
  const isRewriting = ({ verb, args }: GitCommand) =>
    ["update-ref", "push", "fetch"].includes(verb) ||
    args.some((arg) => /^(-q?[BCDMdfm]|--force|--delete|--move)/.test(arg));
  const commands = [
    ...here.filter(({ verb }) => MOVING.includes(verb) || verb === "update-ref"),
    ...anywhere.filter((command) => NAMING.includes(command.verb) && namesBranch(command) && isRewriting(command)),
  ];
  for (const { verb, args, startMs, endMs, code } of commands) {
    const makesSeveral = ["cherry-pick", "revert", "am"].includes(verb);
    if (code && !makesSeveral) continue;
    const hasVerb = ({ why }: Entry) => {
      const word = why?.split(/[ :]/)[0];
      if (word === undefined) return verb !== "push" && verb !== "fetch";
      if (verb === "update-ref") return !MOVING.includes(word);
      // A cherry-pick or revert that stopped at a conflict is concluded by a commit.
      return word === verb || (word === "branch" && NAMING.includes(verb)) ||
        (makesSeveral && word === "commit" && args.includes("--continue"));
    };
    const candidates = entries.filter(hasVerb);
    const named = candidates.filter(({ why }) => {
      const words = why?.match(/^(?:commit[^:]*: |reset: moving to )(.+)|^merge (.+?):/)?.slice(1).find(Boolean);
      return words && args.some((arg) => arg.replace(/^(--message=|-\w*?m(?=.))/, "").split("\n")[0] === words);
    });
    const isInTime = ({ second, why }: Entry) =>
      why === null || (second >= Math.floor((startMs - REFLOG_LAG_MS) / 1000) && second <= endMs / 1000);
    // A reset or merge always names its operand in the reflog, so an entry that names another is someone else's.
    const isExact = (verb === "reset" || verb === "merge") && !args.includes("--continue");
    const timely = candidates.filter((entry) =>
      isInTime(entry) && (!isExact || entry.why === null || args.length === 0)
    );
    const matches = [named.filter(isInTime), timely, verb === "commit" ? named : []].find((list) => list.length > 0) ??
      [];
    for (const entry of matches.filter((each) => !own.has(each)).slice(0, makesSeveral ? undefined : 1)) own.add(entry);
  }
  return own;
}

/** Whether it was the agent that left HEAD on another branch, or detached at another commit. */
export function wasSwitched({ before, after, here }: Observed): boolean {
  if (before.branch === after.branch && (after.branch !== null || before.head === after.head)) return false;
  return here.some(({ verb, args, code }) => {
    if (verb === "rebase" || verb === "bisect") return after.branch === null || args.includes(after.branch);
    if (code) return false;
    if (MOVING.includes(verb)) return before.branch === null && after.branch === null;
    if (
      verb === "branch" ? !args.some((arg) => /^(-[mM]|--move)$/.test(arg)) : verb === "stash" && args[0] !== "branch"
    ) {
      return false;
    }
    if (!SWITCHING.includes(verb) || (args.includes("--") && args.at(-1) !== "--")) return false;
    if (after.branch === null) return verb === "checkout" || verb === "switch";
    return args.some((arg) => arg === "-" || arg.startsWith("@{-") || `/${arg}`.endsWith(`/${after.branch}`));
  });
}
