import { combineFiles } from "../git/diffs.ts";
import type { Workspace } from "../project/workspace.ts";
import { formatRef } from "../store/records.ts";
import { allLandings, type Landing, openLandings } from "../store/work/landings.ts";
import type { Change } from "./change.ts";
import { assessChanges } from "./flags/assess.ts";

export type { Change };

/** The changes that wait for a decision, or with `all` every change. It only reads. */
export async function listChanges(workspace: Workspace, { all = false } = {}): Promise<Change[]> {
  const landings = (await (all ? allLandings : openLandings)(workspace.store))
    .filter(({ unconfirmed, decision }) => !unconfirmed && decision?.state !== "replaced");
  const groups = Map.groupBy(landings, ({ workItem, commit }) => workItem ? formatRef(workItem) : commit.slice(0, 10));
  const listed = [...groups].map(([id, landings]) => ({ landings, change: changeOf(id, landings) }));
  const assessments = await assessChanges(
    workspace,
    listed.map(({ landings, change: { files } }) => ({ landings, files })),
  );
  return listed.map(({ change }, index) => ({ ...change, ...assessments[index] }));
}

function changeOf(id: string, landings: Landing[]): Change {
  const { componentId, workItem, kind, branch, landedAt, decision } = landings.at(-1)!;
  const files = combineFiles(landings.map(({ files }) => files));
  return {
    id,
    componentId: workItem?.componentId ?? componentId,
    workItemId: workItem?.id ?? null,
    title: workItem?.title ?? id,
    state: decision ? "accepted" : "pending",
    kind,
    branch,
    reviewed: false,
    commits: landings.flatMap(({ commitIds }) => commitIds),
    files,
    insertions: files.reduce((sum, file) => sum + file.insertions, 0),
    deletions: files.reduce((sum, file) => sum + file.deletions, 0),
    proof: "not_run",
    flags: [],
    usage: null,
    runIds: [...new Set(landings.flatMap(({ runId }) => runId ?? []))],
    landedAt,
  };
}
