import { liveHolders } from "../../backlog/runs/holders.ts";
import { type ChangedFile, pathsOf } from "../../git/diffs.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Landing } from "../../store/work/landings.ts";
import { type Objection, opinionKey, type OpinionRecord, opinions, unreviewedRuns } from "../../store/work/opinions.ts";
import { someOf } from "../../system/text/text.ts";
import type { SecondOpinion } from "../change.ts";
import type { Flag } from "../flags/flags.ts";
import type { Entry } from "../read.ts";
import { landingsDuring } from "../run-landings.ts";

interface Judged {
  id: string;
  /** Oldest first. */
  landings: Landing[];
  files: ChangedFile[];
  /** A person has decided on it, so the reviewer is no longer asked. */
  isDecided: boolean;
}

/** What the reviewer agent said of each change, and the flag that follows from it. It starts no process. */
export async function opinionsOn(
  workspace: Workspace,
  changes: Judged[],
): Promise<{ secondOpinion?: SecondOpinion; flag?: Flag }[]> {
  const keysOf = ({ id, landings }: Judged) => landings.map(({ commit }) => opinionKey({ changeId: id, commit }));
  const found = await opinions.getMany(workspace.store, changes.flatMap(keysOf));
  const stored = new Map(found.map((each) => [opinionKey(each), each]));
  const owed = await owedOpinions(workspace);
  return changes.map((change) => {
    const records = keysOf(change).map((key) => stored.get(key));
    // An opinion covers the landings before it. One that is still owed is the latest.
    const debt = change.isDecided || records.at(-1) ? undefined : change.landings
      .slice(records.findLastIndex(Boolean) + 1).map(({ id }) => owed.get(id)).findLast(Boolean);
    if (debt?.verdict === "awaited") return { secondOpinion: debt };
    const latest = debt ?? records.findLast(Boolean);
    if (!latest) return {};
    const { verdict, profileId, summary, objections, unread } = latest;
    // Work that was added outside a run voids an approval, but not an objection.
    if (verdict === "approved" && !records.at(-1)) {
      const summary = "The reviewer has not seen the work that was added outside a run, after its approval.";
      return { secondOpinion: { verdict: "outdated", profileId, summary, objections: [], unread: [] } };
    }
    const secondOpinion = { verdict, profileId, summary, objections, unread };
    const answered = records.findLast((each) => each && each.verdict !== "no_answer");
    return { secondOpinion, flag: verdict === "approved" ? undefined : flagOf(secondOpinion, answered, change.files) };
  });
}

/** Those of the undecided `entries` whose run is under way, and has yet to get the reviewer's answer. */
export async function awaitingOpinion(workspace: Workspace, entries: Entry[]): Promise<Entry[]> {
  const changes = entries.map(({ id, parts }) => (
    { id, landings: parts.map(({ landing }) => landing), files: [], isDecided: false }
  ));
  const found = await opinionsOn(workspace, changes);
  return entries.filter((_, index) => found[index].secondOpinion?.verdict === "awaited");
}

/** By landing id. */
async function owedOpinions(workspace: Workspace): Promise<Map<string, SecondOpinion>> {
  const profileId = workspace.project.automation.review.reviewerProfileId;
  const runs = profileId ? await unreviewedRuns.list(workspace.store) : [];
  const holders = runs.length > 0 ? await liveHolders(workspace) : [];
  const owed = new Map<string, SecondOpinion>();
  for (const run of runs) {
    const isLive = holders.some(({ lock, state }) => lock.token === run.token && state !== "orphaned");
    const summary = isLive
      ? `The reviewer is asked before the run ${run.runId} ends.`
      : `The run ${run.runId} ended before the reviewer had answered. The next launcher asks again.`;
    const verdict = isLive ? "awaited" : "no_answer";
    for (const { id, workItem, runId } of await landingsDuring(workspace, run)) {
      if (workItem || runId) owed.set(id, { verdict, profileId: profileId!, summary, objections: [], unread: [] });
    }
  }
  return owed;
}

/** Objections stand until the reviewer has answered again. */
function flagOf(opinion: SecondOpinion, answered: OpinionRecord | undefined, changed: ChangedFile[]): Flag {
  const { verdict, summary, unread } = opinion;
  const objections = answered?.objections ?? [];
  const reasons = [
    ...verdict === "objected" ? [] : [summary],
    ...objections.map((each) => `${verdict === "objected" ? "" : "It had objected earlier: "}${describe(each)}`),
    ...unread.length > 0 ? [`It was not shown all of ${someOf(unread)}.`] : [],
  ];
  const named = new Set([...objections.map(({ file }) => file), ...unread]);
  return { kind: "reviewer", files: pathsOf(changed).filter((path) => named.has(path)), reasons };
}

const describe = ({ text, file, line }: Objection): string => file ? `${file}${line ? `:${line}` : ""}: ${text}` : text;
