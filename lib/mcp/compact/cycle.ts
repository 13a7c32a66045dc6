import type { AttributedComment } from "../../coordination/comment-authors.ts";
import { formatRef, type ItemRef } from "../../store/records.ts";
import { explain } from "../../system/errors.ts";
import { plural, shorten } from "../../system/text/text.ts";
import type { Prepared } from "../../worktrees/prepare/prepare.ts";
import { fit, RESULT_BYTES, wireBytes } from "../fit.ts";
import type { Call, Fields } from "../tool.ts";
import { compactResult, without } from "./results.ts";

// The claim and the worktree together tell an agent all about its item, and say each thing once.

const WHERE_THE_REST_IS = "Only this reply was cut; do not repeat the call. The briefing file that worktree_prepare " +
  "names has the whole description and past. For all comments, call work_item_get with full: true.";

const DESCRIPTION_START = 500;

const keyOf = ({ projectRoot = "" }: Fields, ref: ItemRef): string => `${projectRoot} ${formatRef(ref)}`;

/** Adds the team's comments, which saves a call of work_item_get that would repeat the description. */
export async function claimWithComments(input: Fields, { run, warn, shownItems }: Call): Promise<Fields> {
  const claim = await run(input);
  if (!claim.claimed) return fitted(compactResult(claim));
  const ref = { componentId: claim.componentId as string, id: (claim.workItem as ItemRef).id };
  const { projectRoot, homePath } = input;
  const found = await run({ projectRoot, homePath, ...ref }, "work-item get").catch((error): Fields => {
    warn(`The comments of ${ref.id} could not be read. Call work_item_get for them. ${explain(error).message}`);
    return {};
  });
  const all = found.comments as AttributedComment[] | undefined ?? [];
  const comments = all.filter(({ hasWriteAccess }) => hasWriteAccess !== false);
  if (comments.length < all.length) {
    warn(`Left out: ${plural(all.length - comments.length, "comment")} from people without write access.`);
  }
  const workItem = without(claim.workItem, ["status", "claim"]);
  const whole = compactResult({ ...claim, workItem, comments });
  const result = wireBytes(whole) <= RESULT_BYTES ? whole : fitted(...withShortDescription(whole));
  if (result.omitted) shownItems.delete(keyOf(input, ref));
  else shownItems.add(keyOf(input, ref));
  return result;
}

/** The agent will read the description in the briefing's file, so its start is enough, and leaves room for the rest. */
function withShortDescription(result: Fields): [Fields, string[]] {
  const workItem = result.workItem as { description?: string };
  const { description = "" } = workItem;
  if (description.length <= DESCRIPTION_START) return [result, []];
  return [
    { ...result, workItem: { ...workItem, description: shorten(description, DESCRIPTION_START) } },
    [`workItem.description: the first ${DESCRIPTION_START} of ${description.length} characters`],
  ];
}

function fitted(result: Fields, earlierCuts: string[] = []): Fields {
  const { fitted, cuts: laterCuts } = fit(result);
  const cuts = [...earlierCuts, ...laterCuts];
  return cuts.length > 0 ? { ...fitted, omitted: [...cuts, WHERE_THE_REST_IS] } : fitted;
}

/** Includes the briefing without the item, if the claim showed the item whole. Otherwise it names the briefing's file. */
export async function prepareWithBriefing(input: Fields, { run, shownItems, givenFiles }: Call): Promise<Fields> {
  const { worktree, setup, scope: _, sourceDirty, ...rest } = await run(input) as unknown as Prepared;
  const { worktreePath, branchName, baseRef, workItem } = worktree;
  const { readShortBriefing } = await import("../../worktrees/prepare/briefing.ts");
  const isShown = workItem && shownItems.has(keyOf(input, workItem));
  const briefing = isShown && await readShortBriefing(setup.context.contextJsonPath, givenFiles);
  // Plugins can make a briefing so long that it would be cut.
  const fits = briefing && wireBytes(briefing) < RESULT_BYTES / 2;
  return {
    worktree: { worktreePath, branchName, baseRef },
    ...rest,
    sourceDirty: sourceDirty || undefined,
    // The briefing describes the dependencies.
    setup: { commands: setup.commands.filter(({ status }) => status !== "passed") },
    briefing: fits ? briefing : `Read ${setup.context.briefingPath} before you start.`,
  };
}
