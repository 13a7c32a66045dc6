import { join } from "node:path";
import { cacheFolderOf } from "../../agents/launch/caches.ts";
import { reviewerOf, reviewerProgramOf } from "../../agents/reviewers/profile.ts";
import { textAsAsked } from "../../backlog/runs/item-edits.ts";
import { getWorkItem } from "../../backlog/work-items.ts";
import { TRACE_FILE } from "../../git/trace.ts";
import { fileRolesOf } from "../../project/plugins/builtin/file-roles.ts";
import { withoutSecrets } from "../../project/secrets.ts";
import type { Workspace } from "../../project/workspace.ts";
import { copyCode } from "../../review/opinion/code-copy.ts";
import { type Question, questionOn } from "../../review/opinion/question.ts";
import type { Entry } from "../../review/read.ts";
import { diffOf } from "../../review/show.ts";
import type { ItemText } from "../../store/items/agent-edits.ts";
import { feedbackOn } from "../../store/items/feedback.ts";
import type { UnreviewedRun } from "../../store/work/opinions.ts";
import { NexusError, throwIfStopped } from "../../system/errors.ts";
import { deleteTree } from "../../system/files/trees.ts";
import type { Host } from "../../system/host.ts";
import { slug } from "../../system/text/text.ts";
import { type Source, sourceOf } from "../../worktrees/source.ts";
import { runFilesOf } from "../run/files.ts";
import { launchReviewer, type ReviewContext } from "./launch.ts";
import { noAnswer, type Opinion, opinionIn } from "./opinion.ts";
import { afterRefusal, standingRefusal } from "./refusals.ts";
import { allowanceOf, spendRecorder } from "./spend.ts";
import { watchWrites } from "./writes.ts";

/** Who the reviewer's feedback is from. */
export const REVIEWER = "reviewer agent";

const REWRITTEN = "(The agent rewrote its item, so the reviewer got the earlier text.)";

/** Agents' sandboxes may write the system's temporary folder, so the copy of the code is made elsewhere. */
export function scratchFolderOf({ host, project }: Workspace, { token }: UnreviewedRun): string {
  return join(cacheFolderOf(host, "review", project), token);
}

/** Launches the reviewer on one change, unless something stands in the way. It throws if it is stopped. */
export async function askReviewer(workspace: Workspace, context: ReviewContext, entry: Entry): Promise<Opinion> {
  const { host, project } = workspace;
  const { run } = context;
  if (!entry.ref) return noAnswer("It belongs to no work item, so the reviewer had nothing to judge it by.");
  const reviewer = reviewerOf(host, project);
  if ("obstacle" in reviewer) return noAnswer(reviewer.obstacle, "later");
  const { profile } = reviewer;
  const postponed = await standingRefusal(workspace, profile);
  if (postponed) return postponed;
  const { brake, remainingUsd } = await allowanceOf(workspace, run.runSeq);
  if (brake) return noAnswer(`The reviewer was not asked. ${brake.summary}`, "later");

  const { landing } = entry.parts.at(-1)!;
  const source = sourceOf(workspace, landing);
  const { workItem } = await getWorkItem(workspace, entry.ref);
  const item = await textAsAsked(workspace, entry.ref, workItem);
  const wasRewritten = item.title !== workItem.title || item.description !== workItem.description;
  const question = await questionFor(workspace, entry, item, source);
  const scratch = scratchFolderOf(workspace, run);
  try {
    const copy = await copyCode(host, source, landing.commit, scratch);
    const traceFile = join(scratch, TRACE_FILE);
    const findWrites = await watchWrites({ copy, source, traceFile, isConfined: !!reviewerProgramOf(profile) });
    context.onAsk?.(`Asking ${profile.id} for a second opinion on ${entry.id}.`);
    const logName = `reviewer-${run.runSeq}-${slug(entry.id).slice(-80)}.log`;
    const reply = await launchReviewer(workspace, context, {
      profile,
      prompt: question.prompt,
      folder: copy.folder,
      filesFolder: scratch,
      traceFile,
      logFile: join(runFilesOf(project, run.runId).folder, logName),
      remainingUsd,
      recordSpend: spendRecorder(workspace, run.runSeq, entry.ref),
    });
    throwIfStopped(host.signal, "The next launcher asks the reviewer again.");
    const writes = await findWrites();
    if (writes) return noAnswer(`The reviewer must change nothing, so its answer was not used. ${writes}.`);
    if (reply.refusal) return await afterRefusal(workspace, run, profile, reply.refusal);
    const opinion = opinionIn(reply, question);
    return wasRewritten ? { ...opinion, summary: `${REWRITTEN} ${opinion.summary}` } : opinion;
  } finally {
    deleteTree(scratch);
  }
}

async function questionFor(workspace: Workspace, entry: Entry, item: ItemText, source: Source): Promise<Question> {
  const feedback = (await feedbackOn(workspace.store, entry.ref!)).filter(({ author }) => author !== REVIEWER);
  // A diff that is known to be incomplete must not be judged.
  const warn: Host["warn"] = (message) => {
    throw new NexusError("git_failed", message, "Fetch them.");
  };
  const diff = await diffOf({ ...workspace, host: { ...workspace.host, warn } }, entry);
  const material = withoutSecrets(workspace, { item, feedback, diff });
  return questionOn({ ...material, roles: fileRolesOf(source.verification, source.subfolder) });
}
