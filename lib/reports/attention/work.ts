import { listCheckoutChanges } from "../../automation/evidence/checkout/changes.ts";
import { findAcross } from "../../backlog/item-address.ts";
import { listUnlandedWork } from "../../backlog/unlanded/unlanded.ts";
import type { Change } from "../../review/changes.ts";
import { findBranchConflicts } from "../../review/conflicts.ts";
import { idOf } from "../../review/read.ts";
import { findReturned } from "../../review/returned.ts";
import { formatRef } from "../../store/records.ts";
import { unguardedCheckouts } from "../../store/runs/checkout-changes.ts";
import { shellLine } from "../../system/processes/shell.ts";
import { someOf } from "../../system/text/text.ts";
import { WORK_BRANCH } from "../../worktrees/target.ts";
import { undoCommand } from "../../worktrees/work-branch/rejected.ts";
import { type Cause, commandLine, excerpt, type Facts, strictly, unreadable } from "./entry.ts";
import { skippedGuardsOf } from "./skipped-guards.ts";

// Work that is not where it should be, or not what it should be.

export async function unlandedWork({ workspace }: Facts): Promise<Cause[]> {
  const { result, warnings } = await strictly(workspace, listUnlandedWork);
  return [
    ...result.map(({ componentId, workItemId, worktreePath, runId, summary, remedy }): Cause => ({
      kind: "unlanded_work",
      occurrence: [worktreePath, runId],
      summary,
      remedy,
      componentId,
      workItemId,
      runId: runId ?? undefined,
    })),
    ...warnings.length > 0 ? [unreadable("The work of some done items", { message: warnings.join("\n") })] : [],
  ];
}

export async function changedCheckouts({ workspace }: Facts): Promise<Cause[]> {
  const changed = (await listCheckoutChanges(workspace)).map(({ id, componentId, runId, summary, remedy }): Cause => ({
    kind: "checkout_changed",
    occurrence: [id],
    summary,
    remedy: `To put it back, run: ${remedy}`,
    componentId: componentId ?? undefined,
    runId,
  }));
  const unguarded = (await unguardedCheckouts.list(workspace.store)).map((each): Cause => {
    const { host, folder, runId, componentId, reason } = each;
    const place = host === workspace.host.hostname() ? folder : `${folder} on ${host}`;
    return {
      kind: "checkout_changed",
      occurrence: [host, folder, runId],
      summary: `It is not known whether the run ${runId} changed your checkout ${place}.\n${excerpt(reason, 600)}`,
      remedy: `Fix that before the next run, and look the checkout over: ${
        shellLine(["git", "-C", folder, "status"], workspace.host.platform)
      }`,
      componentId: componentId ?? undefined,
      runId,
    };
  });
  return [...changed, ...unguarded];
}

/** The flags that need a person. The others only inform a review. */
const RISKS: Record<string, string> = {
  old_tests_fail: "The old tests fail with it, so either behaviour was meant to change or a test was weakened",
  tests_removed: "It deletes tests, or turns them off",
  protected_path: "It touches protected files",
  reviewer: "The reviewer agent has not approved it",
};

const SHOWN_FILES = 5;
const SHOWN_REASONS = 4;

function subjectOf({ componentId, workItemId, runIds }: Change): Partial<Cause> {
  return { componentId, workItemId: workItemId ?? undefined, runId: runIds.at(-1) };
}

const nameOf = ({ id, title }: Pick<Change, "id" | "title">): string =>
  title === id ? id : `${id} (${excerpt(title, 100)})`;

export async function riskyChanges({ workspace, changes }: Facts): Promise<Cause[]> {
  const { toReview, unreviewed, warnings } = await changes();
  const candidates = [...toReview.filter(({ state }) => state === "pending"), ...unreviewed];
  const skippedGuards = await skippedGuardsOf(workspace, candidates);
  const causes = candidates.flatMap((change): Cause[] => {
    const skipped = skippedGuards.get(change)!;
    const risks = change.flags.filter(({ kind }) => Object.hasOwn(RISKS, kind));
    if (risks.length + skipped.length === 0) return [];
    const lines = risks.flatMap(({ kind, files, reasons }) => {
      const lead = change.secondOpinion?.verdict === "objected" ? "The reviewer agent objected" : RISKS[kind];
      if (reasons) return [`${lead} (${kind}):`, ...reasons.slice(0, SHOWN_REASONS).map((each) => excerpt(each, 400))];
      const more = files.length > SHOWN_FILES ? ` and ${files.length - SHOWN_FILES} more` : "";
      return `${RISKS[kind]} (${kind})${
        files.length > 0 ? `: ${excerpt(files.slice(0, SHOWN_FILES).join(", "))}${more}` : "."
      }`;
    });
    if (change.proofSummary && risks[0]?.kind === "old_tests_fail" && !skipped.some(({ name }) => name === "proof")) {
      lines.splice(1, 0, excerpt(change.proofSummary));
    }
    const how = change.reviewed ? "was accepted before the reviewer agent had answered" : "landed with no review";
    const where = change.state === "pending" ? "needs a close look" : `${how}, and needs a close look`;
    return [{
      kind: "risky_change",
      occurrence: [
        change.id,
        change.commits.at(-1),
        ...risks.map(({ kind }) => kind),
        ...skipped.map(({ name }) => name),
        // An objection is news, even if it was known that the answer was missing.
        ...change.secondOpinion?.verdict === "objected" ? ["objected"] : [],
      ],
      summary: [`The change of ${nameOf(change)} ${where}.`, ...skipped.map(({ text }) => text), ...lines].join("\n"),
      remedy: `To read it, run: ${commandLine(workspace, "review", "show", change.id)}`,
      ...subjectOf(change),
    }];
  });
  return [
    ...causes,
    ...warnings.length > 0 ? [unreadable("Some of the changes", { message: warnings.join("\n") })] : [],
  ];
}

export async function unwantedChanges({ workspace, changes }: Facts): Promise<Cause[]> {
  // A change on a branch of its own harms nothing by staying there.
  const { toReview, branches } = await changes();
  // `returnedChanges` lists those that were rejected before.
  const returned = branches.flatMap(({ parts }) =>
    parts.filter((part) => part.wasRejected).map(({ landing }) => idOf(landing))
  );
  const merged = toReview.filter(({ id, kind, workItemId }) =>
    kind === "merge" && workItemId && !returned.includes(id)
  );
  const refOf = ({ componentId, workItemId }: Change) => ({ componentId, id: workItemId! });
  const items = await findAcross(workspace, merged.map(refOf));
  return merged.flatMap((change): Cause[] => {
    const item = items.get(formatRef(refOf(change)));
    if (item?.status !== "wont_do") return [];
    return [{
      kind: "unwanted_change",
      occurrence: [change.commits.at(-1), item.closedAt],
      summary: `${
        nameOf(change)
      } is wont_do, but its change is still on ${change.branch}, and a merge would bring it in.`,
      remedy: `To take it out, run: ${commandLine(workspace, "review", "reject", change.id)}`,
      ...subjectOf(change),
    }];
  });
}

export async function returnedChanges({ workspace, changes }: Facts): Promise<Cause[]> {
  const returned = await findReturned(workspace, (await changes()).branches);
  return [...Map.groupBy(returned, ({ landing, branch }) => `${idOf(landing)} ${branch}`).values()].map(
    (group): Cause => {
      const [{ landing, source, branch }] = group;
      const landings = group.map(({ landing }) => landing);
      const carrierIds = [...new Set(group.flatMap(({ carrierIds }) => carrierIds))];
      const title = landing.workItem?.title ?? landing.title;
      const name = nameOf({ id: idOf(landing), title: title ?? idOf(landing) });
      const undo = (folder: string) => undoCommand(workspace, folder, landings);
      const remedy = carrierIds.length > 0
        ? `To take it out, run: ${commandLine(workspace, "review", "reject", ...carrierIds)}`
        : branch === WORK_BRANCH
        ? `To take it out, run this in a new worktree, commit, and merge that worktree: ${undo(".")}`
        : `To keep it, dismiss this entry. To take it out, run this with ${branch} checked out, and commit: ${
          undo(source.top ?? source.sourceRoot)
        }`;
      return {
        kind: "unwanted_change",
        occurrence: [
          branch,
          ...landings.flatMap(({ commit, decision }) => [commit, decision?.decidedAt]),
          ...carrierIds,
        ],
        summary: `${name} was rejected, but its content is on ${branch}.`,
        remedy,
        componentId: landing.workItem?.componentId ?? landing.componentId,
        workItemId: landing.workItem?.id,
      };
    },
  );
}

export async function lostChanges({ workspace, changes }: Facts): Promise<Cause[]> {
  return (await changes()).lost.map((change): Cause => ({
    kind: "lost_change",
    occurrence: [change.commits.at(-1)],
    summary: [
      `Nobody rejected ${nameOf(change)}, but neither ${change.branch} nor the default branch has it any longer.`,
      "A branch was deleted, renamed or reset.",
    ].join("\n"),
    remedy: [
      `To give it up, run: ${commandLine(workspace, "review", "reject", change.id)}`,
      `To bring it back, run: ${commandLine(workspace, "review", "restore", change.id)}`,
    ].join("\n"),
    ...subjectOf(change),
  }));
}

export async function branchConflicts({ workspace, changes }: Facts): Promise<Cause[]> {
  const conflicts = await findBranchConflicts(workspace, (await changes()).branches);
  return conflicts.map(({ componentId, defaultBranch, files, changeIds }): Cause => {
    const decide = (...words: string[]) => commandLine(workspace, "review", ...words);
    const withItem = changeIds.find((id) => id.includes(":"));
    const waysOut = [
      `To resolve it by hand, run git merge ${defaultBranch} in a new worktree, and merge that worktree.`,
      withItem &&
      `To have an agent resolve it, run: ${
        decide("revise", withItem, "--message", `Merge ${defaultBranch} and resolve the conflict`)
      }`,
      changeIds.length > 0 && `To drop the work, run: ${decide("reject", ...changeIds)}`,
      changeIds.length > 0 && `If you merged it with edits, run: ${decide("accept", ...changeIds, "--merged")}`,
    ];
    return {
      kind: "branch_conflict",
      occurrence: [...changeIds, ...files],
      summary: [
        `${WORK_BRANCH} cannot take in ${defaultBranch}, so new work starts without its latest commits.`,
        `${someOf(changeIds) || "The branch"} and ${defaultBranch} conflict in ${someOf(files) || "a renamed folder"}.`,
      ].join("\n"),
      remedy: waysOut.filter(Boolean).join("\n"),
      componentId,
    };
  });
}
