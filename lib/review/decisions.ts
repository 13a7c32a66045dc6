import type { Workspace } from "../project/workspace.ts";
import { usageError } from "../system/errors.ts";
import { plural, someOf } from "../system/text/text.ts";
import { planAccept } from "./decisions/accept.ts";
import { concluded, decide, type DecisionOptions, refuseInsideRun } from "./decisions/decide.ts";
import { blockersFirst, depends, readBlockers } from "./decisions/dependents.ts";
import { finishDecisions, withDecisionLock } from "./decisions/finish.ts";
import { blocked, type Decision, namesOf, partsByBranch, type Refusal } from "./decisions/plan.ts";
import { planRestore } from "./decisions/restore.ts";
import { sendBack } from "./decisions/revise.ts";
import { likelyOnDefault, planTakeOut, touchedByDefault } from "./decisions/take-out.ts";
import { findEntry } from "./find.ts";
import { awaitingOpinion } from "./opinion/opinions.ts";
import { type Entry, isUndecided, type Reading, readReview } from "./read.ts";
import { requestOf } from "./requests.ts";

// The four decisions: which changes each may be made on, and which others must go with them.

export type { Decision };

export interface DecisionRequest extends DecisionOptions {
  ids: string[];
  componentId?: string;
}

async function named(workspace: Workspace, { entries }: Reading, request: DecisionRequest): Promise<Entry[]> {
  const found = new Set<Entry>();
  for (const id of request.ids) found.add(await findEntry(workspace, entries, id, request.componentId));
  return [...found];
}

function wrongState({ id, state }: Entry): Refusal {
  const remedy = {
    rejected: `To bring it back, run: dev-nexus review restore ${id}`,
    accepted: "It is on the default branch now, so change it there, with Git or through a new item.",
  };
  return blocked(
    "wrong_state",
    `${id} is ${state}.`,
    state === "accepted" || state === "rejected" ? remedy[state] : null,
  );
}

const isElsewhere = ({ parts }: Entry): boolean => parts.some(({ place }) => place === "elsewhere");

function elsewhere({ id, parts }: Entry): Refusal {
  const { checkout } = parts.find(({ place }) => place === "elsewhere")!.landing;
  return blocked("elsewhere", `No branch on this machine holds ${id}.`, `Decide it where it landed: ${checkout}`);
}

/** Orders `chosen`, and refuses if one of `others` must go with them because of `blockedBy`. */
async function checkBlockers(
  workspace: Workspace,
  chosen: Entry[],
  others: Entry[],
  direction: "blockers" | "dependents",
): Promise<Refusal | undefined> {
  const rest = others.filter((entry) => !chosen.includes(entry));
  const blockers = await readBlockers(workspace, direction === "blockers" ? chosen : [...chosen, ...rest]);
  chosen.splice(0, chosen.length, ...blockersFirst(chosen, blockers));
  const waitsFor = (entry: Entry, blocker: Entry) => blockers.get(entry.id)!.has(blocker.id);
  const isTied = (own: Entry, other: Entry) => direction === "blockers" ? waitsFor(own, other) : waitsFor(other, own);
  const related = rest.filter((other) => chosen.some((own) => isTied(own, other)));
  if (related.length === 0) return;
  const own = chosen.filter((own) => related.some((other) => isTied(own, other)));
  const [waiting, blocking] = direction === "blockers" ? [own, related] : [related, own];
  const summary = `${namesOf(waiting)} ${waiting.length > 1 ? "are" : "is"} blocked by ${namesOf(blocking)}.`;
  return depends(summary, related.map(({ id }) => id));
}

const listed = (entries: Entry[]): string => someOf(entries.map(({ id }) => id));

export interface AcceptRequest extends DecisionRequest {
  /** Every pending change that can be accepted here, unless its item is `wont_do`. */
  all?: boolean;
  /** The user has merged the changes with edits, so the originals are taken off the work branch. */
  merged?: boolean;
}

export function acceptChanges(workspace: Workspace, request: AcceptRequest): Promise<Decision> {
  const { ids, all, merged, componentId } = request;
  if (!all === (ids.length === 0)) {
    throw usageError(
      "Name the changes to accept, or give --all, but not both.",
      "See them with: dev-nexus review list",
    );
  }
  const urlOf = async ({ parts }: Entry) => !merged && (await requestOf(workspace, parts.at(-1)!.landing))?.url;
  // Taking out a change that was never merged would lose it, so one that the user did not name needs more evidence.
  async function mergedAmong(entries: Entry[]): Promise<Entry[]> {
    const touched = new Set();
    for (const [on, parts] of partsByBranch(entries)) {
      for (const part of await (all ? likelyOnDefault : touchedByDefault)(on, parts)) touched.add(part);
    }
    return entries.filter(({ parts }) => parts.some((part) => touched.has(part) || part.place === "own"));
  }
  let leftOut: string[] = [];

  return decide(workspace, {
    status: "accepted",
    isDone: ({ state }) => state === "accepted",
    async select(reading) {
      if (!all) return named(workspace, reading, request);
      const waiting = reading.entries.filter(isUndecided).filter(({ ref, parts }) =>
        !componentId || (ref?.componentId ?? parts[0].landing.componentId) === componentId
      );
      const onDefault = merged && await mergedAmong(waiting.filter(({ parts }) => parts[0].place === "target"));
      // A change that the user has merged already gains nothing by waiting.
      const awaited = merged ? [] : await awaitingOpinion(workspace, waiting);
      const reasons = await Promise.all(
        waiting.map(async (entry) =>
          entry.state === "revising" && "sent back" || entry.item?.status === "wont_do" && "wont_do" ||
          entry.parts.some(({ wasRejected }) => wasRejected) && "rejected before" ||
          isElsewhere(entry) && "on another machine" || onDefault && !onDefault.includes(entry) && "not merged" ||
          await urlOf(entry) || awaited.includes(entry) && "the reviewer agent has not answered yet"
        ),
      );
      leftOut = waiting.flatMap(({ id }, index) => reasons[index] ? `${id} (${reasons[index]})` : []);
      return waiting.filter((_, index) => !reasons[index]);
    },
    async plan(chosen, { entries }) {
      for (const entry of chosen) {
        if (!isUndecided(entry)) return wrongState(entry);
        const url = await urlOf(entry);
        if (url) {
          return { ...blocked("pull_request", `${entry.id} has a pull request.`, `Merge it there: ${url}`), url };
        }
        if (isElsewhere(entry)) return elsewhere(entry);
      }
      if (!merged) {
        return await checkBlockers(workspace, chosen, entries.filter(isUndecided), "blockers") ??
          planAccept(workspace, chosen);
      }
      const onDefault = await mergedAmong(chosen);
      const absent = chosen.filter((entry) => !onDefault.includes(entry));
      if (absent.length === 0) return planTakeOut(workspace, chosen, "accepted");
      const summary = `The default branch has not changed any file of ${namesOf(absent)}, so --merged would lose it.`;
      return blocked("not_merged", summary, "Commit your merge first, or accept it without --merged.");
    },
    summarize: (decided, named) =>
      [
        decided.length > 0 && `Accepted ${listed(decided)}.`,
        decided.length === 0 && (named.length > 0 ? `${listed(named)} was accepted already.` : "Nothing to accept."),
        leftOut.length > 0 && `Left out ${plural(leftOut.length, "change")}: ${someOf(leftOut)}.`,
      ].filter(Boolean).join(" "),
  }, request);
}

export function rejectChanges(
  workspace: Workspace,
  request: DecisionRequest & { message?: string },
): Promise<Decision> {
  return decide(workspace, {
    status: "rejected",
    isDone: ({ state, parts }) => state === "rejected" && parts.every(({ landing }) => landing.decision),
    select: (reading) => named(workspace, reading, request),
    async plan(chosen, { entries }) {
      for (const entry of chosen) {
        if (entry.state === "accepted") return wrongState(entry);
        if (isElsewhere(entry) && entry.parts.some(({ landing }) => landing.kind === "merge")) return elsewhere(entry);
      }
      return await checkBlockers(workspace, chosen, entries.filter(isUndecided), "dependents") ??
        planTakeOut(workspace, chosen, "rejected", request.message);
    },
    summarize: (decided, named) =>
      decided.length > 0 ? `Rejected ${listed(decided)}.` : `${listed(named)} was rejected already.`,
  }, request);
}

export function restoreChanges(workspace: Workspace, request: DecisionRequest): Promise<Decision> {
  return decide(workspace, {
    status: "restored",
    isDone: isUndecided,
    select: (reading) => named(workspace, reading, request),
    async plan(chosen, reading) {
      const accepted = chosen.find(({ state }) => state === "accepted");
      if (accepted) return wrongState(accepted);
      const rejected = reading.entries.filter(({ state }) => state === "rejected");
      return await checkBlockers(workspace, chosen, rejected, "blockers") ?? planRestore(workspace, chosen, reading);
    },
    summarize: (decided, named) =>
      decided.length > 0 ? `Restored ${listed(decided)}, to wait for review.` : `${listed(named)} is not rejected.`,
  }, request);
}

export interface ReviseRequest {
  id: string;
  componentId?: string;
  message: string;
  /** What the message is about. */
  file?: string;
  line?: number;
}

export function reviseChange(workspace: Workspace, request: ReviseRequest): Promise<Decision> {
  const { id, componentId, message: text, file, line } = request;
  refuseInsideRun(workspace);
  if (line !== undefined && file === undefined) throw usageError("A line needs its file.", "Add --file.");
  return withDecisionLock(workspace, async () => {
    await finishDecisions(workspace);
    const { entries } = await readReview(workspace, { all: true, strict: true });
    const entry = await findEntry(workspace, entries, id, componentId);
    if (!isUndecided(entry)) return concluded(workspace, [entry], wrongState(entry));
    if (!entry.item) {
      const remedy = "Add an item that says what to change: dev-nexus add TITLE";
      return concluded(workspace, [entry], blocked("wrong_state", `${entry.id} has no work item to reopen.`, remedy));
    }
    await sendBack(workspace, entry, {
      feedback: [{ author: "person", text, file, line }],
      comment: `Sent back in review${file ? ` (${file}${line ? `:${line}` : ""})` : ""}:\n\n${text}`,
    });
    const summary = `Sent ${entry.id} back. The next agent gets your message, and adds to the change.`;
    return concluded(workspace, [entry], { status: "revising", reason: null, summary, remedy: null });
  });
}
