import type { Span } from "../../git/diffs.ts";
import { isRepository } from "../../git/git.ts";
import { type FileRoles, fileRolesOf } from "../../project/plugins/builtin/file-roles.ts";
import { withoutSecrets } from "../../project/secrets.ts";
import type { Workspace } from "../../project/workspace.ts";
import { formatRef } from "../../store/records.ts";
import { type Landing, landingsAtCommits, landingsOfItems, openLandings } from "../../store/work/landings.ts";
import { commitKey, type ProofRecord, proofs, type UnprovedRun, unprovedRuns } from "../../store/work/proofs.ts";
import { isOutage } from "../../store/store.ts";
import { explain } from "../../system/errors.ts";
import { commandsOf } from "../../worktrees/checks/passes.ts";
import type { CommandOptions } from "../../worktrees/checks/run-command.ts";
import { confirmLandings } from "../../worktrees/merge/record-landing.ts";
import { type Source, sourceOf } from "../../worktrees/source.ts";
import { readTarget } from "../../worktrees/target.ts";
import { byTime, landingsDuring } from "../run-landings.ts";
import { proveChange, type Work } from "./prove.ts";
import { testSettingsOf } from "./test-settings.ts";

/** A proof that cannot be run, as when an install fails, is tried by this many launchers. */
const MAX_FAILURES = 3;

function provedSources(workspace: Workspace): Source[] {
  return workspace.project.components
    .filter((each) => each.verification.prove && commandsOf(each).length > 0 && isRepository(each.sourceRoot))
    .map(({ id }) => sourceOf(workspace, { scope: "component", componentId: id }));
}

export async function listAsUnproved(workspace: Workspace, runId: string, startedAt: string): Promise<void> {
  const targets: Record<string, string> = {};
  for (const source of provedSources(workspace)) {
    const target = await readTarget(workspace.host, source).catch(() => null);
    if (target) targets[source.id] = target.commit;
  }
  await unprovedRuns.put(workspace.store, runId, { runId, startedAt, targets, failures: 0 });
}

/** Proves each change that the run added to. If that is interrupted or cannot be done, the run stays on the list. */
export async function proveWorkOf(workspace: Workspace, run: UnprovedRun, options: CommandOptions): Promise<void> {
  const { host, store } = workspace;
  await confirmLandings(workspace);
  const landings = await landingsDuring(workspace, run);
  let [hasFailed, isElsewhere] = [false, false];
  for (const source of provedSources(workspace)) {
    const its = landings.filter(({ componentId, scope }) =>
      scope === "component" ? componentId === source.id : source.sourceRoot === workspace.project.root
    );
    for (const work of [...await changesIn(workspace, source, its), ...await unrecordedWork(workspace, source, run)]) {
      const { commit } = work.spans.at(-1)!;
      const componentId = its.find((each) => each.commit === commit)?.componentId ?? source.id;
      const key = commitKey(componentId, commit);
      const known = await proofs.get(store, key);
      if (known && !known.isMissing) continue;
      // With a shared store, the commit may be only on the machine that made it.
      if (!await source.git.commitAt(commit)) {
        isElsewhere = true;
        continue;
      }
      try {
        await proofs.put(store, key, { ...await proveChange(workspace, source, work, options), componentId });
      } catch (error) {
        if (host.signal.aborted || isOutage(error) || explain(error).code === "interrupted") throw error;
        hasFailed = true;
        const { summary } = withoutSecrets(workspace, { summary: explain(error).message });
        host.warn(`The proof of ${source.id} at ${commit.slice(0, 10)} could not be run: ${summary}`);
        await proofs.put(store, key, missingProof(componentId, commit, summary));
      }
    }
  }
  const failures = run.failures + Number(hasFailed);
  const staysListed = (hasFailed || isElsewhere) && failures < MAX_FAILURES;
  await (staysListed
    ? unprovedRuns.put(store, run.runId, { ...run, failures })
    : unprovedRuns.delete(store, run.runId));
}

function missingProof(componentId: string, commit: string, why: string): ProofRecord {
  const noFindings = { oldTestsFail: [], testsTurnedOff: [], movedTests: [] };
  const summary = `The proof could not be run: ${why}`;
  return { componentId, commit, proof: "not_run", summary, ...noFindings, isMissing: true };
}

/** One change for each item, with its landings over all attempts. */
async function changesIn({ store }: Workspace, source: Source, landings: Landing[]): Promise<Work[]> {
  if (landings.length === 0) return [];
  const roles = fileRolesOf(source.verification, source.subfolder);
  const unreviewed = new Map([...await openLandings(store), ...landings].map((each) => [each.id, each]));
  const testEdits = [...unreviewed.values()].filter((each) => editsOnlyTests(each, roles)).sort(byTime);
  const changes: Work[] = [];
  for (const group of Map.groupBy(landings, ({ workItem, id }) => workItem ? formatRef(workItem) : id).values()) {
    const last = group.at(-1)!;
    const isBelow = ({ componentId, kind, targetBranch }: Landing) =>
      componentId === last.componentId && kind === "merge" && targetBranch === last.targetBranch;
    const all = last.workItem ? [...(await landingsOfItems(store, [last.workItem])).values()].flat() : group;
    const earlier = all.slice(0, all.findIndex(({ id }) => id === last.id))
      .filter((each) => isBelow(each) && each.decision?.state === last.decision?.state);
    changes.push({
      spans: [...earlier, last],
      testEdits: testEdits.filter((each) =>
        isBelow(each) && byTime(each, last) < 0 && !all.some(({ id }) => id === each.id)
      ),
    });
  }
  return changes;
}

/** New test files and exact moves weaken nothing that a later change could use. A manifest is mostly not a test. */
function editsOnlyTests({ files, unconfirmed }: Landing, { isTest, isRunner }: FileRoles): boolean {
  return !unconfirmed && files.every(({ path }) => isTest(path) || (isRunner(path) && !testSettingsOf(path))) &&
    files.some(({ path, status, insertions, deletions }) =>
      isRunner(path) || (status !== "added" && insertions + deletions > 0)
    );
}

/** The commits that reached the work branch during the run without `worktree merge`, as one change. */
async function unrecordedWork(workspace: Workspace, source: Source, { targets }: UnprovedRun): Promise<Work[]> {
  const { git } = source;
  const target = targets[source.id] && await readTarget(workspace.host, source);
  if (!target || !target.defaultCommit || target.commit === targets[source.id]) return [];
  const range = [target.commit, "--ignore-missing", `^${targets[source.id]}`, `^${target.defaultCommit}`];
  const commits = (await git.linesOrThrow(["rev-list", "--first-parent", "--parents", "--reverse", ...range]))
    .map((line) => line.split(" "));
  const recorded = new Set(
    (await landingsAtCommits(workspace.store, commits.map(([commit]) => commit)))
      .flatMap(({ commitIds, decision }) => [...commitIds, ...decision?.made?.commitIds ?? []]),
  );
  const spans: Span[] = [];
  for (const [commit, baseCommit, merged] of commits.filter(([commit, parent]) => parent && !recorded.has(commit))) {
    const isCatchUp = merged && await git.isAncestor(merged, target.defaultCommit);
    if (!isCatchUp) spans.push({ baseCommit, commit });
  }
  return spans.length > 0 ? [{ spans, testEdits: [] }] : [];
}
