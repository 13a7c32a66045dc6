import type { NewFeedback } from "../../backlog/attempts/feedback.ts";
import { LONGEST_REMARK } from "../../publication/forges/feedback.ts";
import type { Author, Forge, PullCheck, PullFeedback, ReviewThread } from "../../publication/forges/forge.ts";
import { fold, plural, shorten } from "../../system/text/text.ts";

/** Something on a request that asks for a change. */
export interface ForgeEvent {
  kind: "check" | "conflict" | "verdict" | "thread";
  /** Each is counted once. Each comment has its own, so that a further one makes a thread or verdict count again. */
  keys: string[];
  author: string;
  text: string;
  check?: PullCheck;
  thread?: ReviewThread;
}

export interface EventRules {
  /** The bots whose remarks count. */
  bots: string[];
  /** The remote that has the target branch. */
  remote: string;
}

/** What one round carries at most. Further events wait for the next. */
export const MOST_EVENTS = 100;
const MOST_LOGS = 5;
/** For all the remarks of a round together. A single one is cut at `LONGEST_REMARK`. */
const REMARK_CHARACTERS = 30_000;

function isHeeded({ login, isBot, hasWriteAccess }: Author, bots: string[]): boolean {
  const plain = (name: string) => fold(name).replace(/\[bot\]$/, "");
  return login !== null && (isBot ? bots.some((name) => plain(name) === plain(login)) : hasWriteAccess);
}

/** All that stands in the way of the request now, whether or not an agent has been told. */
export function eventsOf(pull: PullFeedback, { bots, remote }: EventRules): ForgeEvent[] {
  const { headCommit, targetBranch } = pull;
  const checks = pull.checks.filter(({ status }) => status === "failed").map((check): ForgeEvent => ({
    kind: "check",
    keys: [`check:${headCommit}:${check.id}`],
    author: "the forge's checks",
    text: [
      `The check "${shorten(check.name, 200)}" failed on ${headCommit.slice(0, 10)}.`,
      shorten(check.description ?? "", 500),
      shorten(check.url ?? "", 300),
    ].filter(Boolean).join("\n"),
    check,
  }));
  const conflict: ForgeEvent = {
    kind: "conflict",
    keys: [`conflict:${headCommit}`],
    author: "the forge",
    text: `The branch conflicts with ${targetBranch}. Merge ${remote}/${targetBranch} into it, and do not rebase.`,
  };
  const verdicts = pull.verdicts
    .filter(({ state, author }) => state === "changes_requested" && isHeeded(author, bots))
    // A verdict on an earlier commit that has no text says nothing beyond its threads.
    .filter(({ summary, commit }) => summary || (commit ?? headCommit) === headCommit)
    .map(({ id, author, summary, commentIds }): ForgeEvent => ({
      kind: "verdict",
      keys: [`verdict:${id}`, ...commentIds.map((each) => `comment:${each}`)],
      author: author.login!,
      text: summary ? `Requested changes: ${summary}` : "Requested changes.",
    }));
  const threads = pull.threads.flatMap((thread): ForgeEvent[] => {
    const comments = thread.comments.filter(({ isOurs, author }) => !isOurs && isHeeded(author, bots));
    if (comments.length === 0) return [];
    const [latest, ...earlier] = comments.toReversed();
    // The newest comment comes first, so that it is the old ones that a cut removes.
    const text = [
      thread.isOutdated && "(This was said of an earlier commit, so the line may have moved.)",
      latest.body,
      ...earlier.map(({ author, body }) => `\nBefore that, ${author.login} wrote:\n${body}`),
    ].filter(Boolean).join("\n");
    const keys = comments.map(({ id }) => `comment:${id}`);
    return [{ kind: "thread", keys, author: latest.author.login!, text, thread }];
  });
  return [...pull.mergeable === false ? [conflict] : [], ...checks, ...verdicts, ...threads];
}

/** Why some feedback on the request cannot be seen or judged with this token, if that is so. */
export function blindSpotOf({ checks, verdicts, threads }: PullFeedback): string | undefined {
  const hidden = checks.find(({ status, isOutside }) => status === "unknown" && !isOutside);
  if (hidden) return `A failure would go unseen in the ${hidden.name}.`;
  const remarks = [
    ...verdicts.filter(({ state }) => state === "changes_requested"),
    ...threads.flatMap(({ comments }) => comments).filter(({ isOurs }) => !isOurs),
  ];
  const login = remarks.find(({ author }) => author.isAccessUnknown && !author.isBot)?.author.login;
  return login ? `This token may not ask whether ${login} has write access, so their remarks are ignored.` : undefined;
}

export const keysOf = (events: ForgeEvent[]): string[] => events.flatMap(({ keys }) => keys);

export function unhandled(events: ForgeEvent[], handled: string[]): ForgeEvent[] {
  return events.filter(({ keys }) => keys.some((key) => !handled.includes(key)));
}

/** Whether it is about the head commit. A remark is about the request, and outlasts a push. */
export const isOfHead = ({ kind }: ForgeEvent): boolean => kind === "check" || kind === "conflict";

/** Such as "1 failed check and 2 unresolved threads". It holds no text of other people. */
export function describeEvents(events: ForgeEvent[]): string {
  const count = (kind: ForgeEvent["kind"]) => events.filter((each) => each.kind === kind).length;
  const parts = [
    count("check") > 0 && plural(count("check"), "failed check"),
    count("conflict") > 0 && "a conflict",
    count("verdict") > 0 && "requested changes",
    count("thread") > 0 && plural(count("thread"), "unresolved thread"),
  ].filter((part) => part !== false);
  return [parts.slice(0, -1).join(", "), parts.at(-1)].filter(Boolean).join(" and ");
}

/** What the agent is told. This is where logs are fetched. */
export async function feedbackForAgent(forge: Forge, events: ForgeEvent[]): Promise<NewFeedback[]> {
  // One job that fails may cancel many others, whose logs say nothing.
  const isCancelled = ({ check }: ForgeEvent) => Number(/^cancell?ed$/.test(check?.description ?? ""));
  const withLog = events.filter(({ check }) => check).sort((a, b) => isCancelled(a) - isCancelled(b))
    .slice(0, MOST_LOGS);
  const room = roomForEach(events.map(({ text }) => text.length));
  const feedback: NewFeedback[] = [];
  for (const event of events) {
    const { author, text, check, thread } = event;
    const log = check && withLog.includes(event) ? await forge.checkLog(check) : null;
    feedback.push({
      author,
      text: shorten(text, room) + (log ? `\nFrom its log:\n${log}` : ""),
      file: thread?.path ? shorten(thread.path, 500) : null,
      line: thread?.line ?? null,
    });
  }
  return feedback;
}

/** The length to cut texts at, so that they fit together and the short ones stay whole. */
function roomForEach(lengths: number[]): number {
  let left = REMARK_CHARACTERS;
  for (const [index, length] of lengths.toSorted((a, b) => a - b).entries()) {
    const share = Math.floor(left / (lengths.length - index));
    if (length > share) return Math.min(share, LONGEST_REMARK);
    left -= length;
  }
  return LONGEST_REMARK;
}
