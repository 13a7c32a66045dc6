import { join } from "node:path";
import { cacheFolderOf } from "../../agents/launch/caches.ts";
import { programOf } from "../../agents/programs/all.ts";
import type { Refusal } from "../../agents/programs/program.ts";
import { reviewerOf, reviewerProgramOf } from "../../agents/reviewers/profile.ts";
import { textAsAsked } from "../../backlog/runs/item-edits.ts";
import { getWorkItem } from "../../backlog/work-items.ts";
import { TRACE_FILE } from "../../git/trace.ts";
import { fileRolesOf } from "../../project/plugins/builtin/file-roles.ts";
import type { Profile } from "../../project/schemas/profiles.ts";
import { withoutSecrets } from "../../project/secrets.ts";
import type { Workspace } from "../../project/workspace.ts";
import { readAnswer } from "../../review/opinion/answer.ts";
import { copyCode } from "../../review/opinion/code-copy.ts";
import { type Question, questionOn } from "../../review/opinion/question.ts";
import type { Entry } from "../../review/read.ts";
import { diffOf } from "../../review/show.ts";
import type { ItemText } from "../../store/items/agent-edits.ts";
import { feedbackOn } from "../../store/items/feedback.ts";
import { readControl } from "../../store/runs/controls.ts";
import { cooldowns } from "../../store/runs/cooldowns.ts";
import type { Store } from "../../store/store.ts";
import type { OpinionRecord, UnreviewedRun } from "../../store/work/opinions.ts";
import { NexusError, throwIfStopped } from "../../system/errors.ts";
import { deleteTree } from "../../system/files/trees.ts";
import { type Host, timestamp } from "../../system/host.ts";
import { slug } from "../../system/text/text.ts";
import { type Source, sourceOf } from "../../worktrees/source.ts";
import { endOfCooldown } from "../gate/cooldowns.ts";
import { readHistory } from "../gate/history.ts";
import { runFilesOf } from "../run/files.ts";
import { launchReviewer, type Reply, type Sitting } from "./launch.ts";
import { allowanceOf, spendRecorder } from "./spend.ts";
import { watchWrites } from "./writes.ts";

/** Who the reviewer's feedback is from. */
export const REVIEWER = "reviewer agent";

const REWRITTEN = "(The agent rewrote its item, so the reviewer got the earlier text.)";

/**
 * A rejected login, by the launcher's store, so that a loop does not launch the reviewer for each change at each gate.
 * It is no stored cooldown, since a person who has logged in again and starts a new launcher should not have to wait.
 */
const rejectedLogins = new WeakMap<Store, { profileId: string; until: string; opinion: Opinion }>();

export interface Opinion extends Pick<OpinionRecord, "verdict" | "summary" | "objections" | "unread"> {
  /** `later`: when a limit has passed. `few_times`: the cause may pass, or may not. */
  retry?: "later" | "few_times";
}

export const noAnswer = (summary: string, retry?: Opinion["retry"]): Opinion => (
  { verdict: "no_answer", summary, objections: [], unread: [], retry }
);

/** Agents' sandboxes may write the system's temporary folder, so the copy of the code is made elsewhere. */
export function scratchFolderOf({ host, project }: Workspace, { token }: UnreviewedRun): string {
  return join(cacheFolderOf(host, "review", project), token);
}

/** Launches the reviewer on one change, unless something stands in the way. It throws if it is stopped. */
export async function askReviewer(workspace: Workspace, sitting: Sitting, entry: Entry): Promise<Opinion> {
  const { host, project } = workspace;
  const { run } = sitting;
  if (!entry.ref) return noAnswer("It belongs to no work item, so the reviewer had nothing to judge it by.");
  const reviewer = reviewerOf(host, project);
  if ("obstacle" in reviewer) return noAnswer(reviewer.obstacle, "later");
  const { profile } = reviewer;
  const rejected = rejectedLogins.get(workspace.store);
  if (rejected?.profileId === profile.id && rejected.until > timestamp(host)) return rejected.opinion;
  const { brake, remainingUsd } = await allowanceOf(workspace, run.runSeq);
  if (brake) return noAnswer(`The reviewer was not asked. ${brake.summary}`, "later");
  const history = await readHistory(workspace, timestamp(host));
  const cooldown = history.cooldowns.find(({ profileId }) => profileId === profile.id);
  if (cooldown) {
    return noAnswer(`The reviewer was not asked, since it is cooling down until ${cooldown.until}.`, "later");
  }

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
    sitting.onAsk?.(`Asking ${profile.id} for a second opinion on ${entry.id}.`);
    const logName = `reviewer-${run.runSeq}-${slug(entry.id).slice(-80)}.log`;
    const reply = await launchReviewer(workspace, sitting, {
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

function opinionIn({ message, failure }: Reply, { unread, gap }: Question): Opinion {
  const answer = failure ? { fault: failure } : readAnswer(message);
  if ("fault" in answer) return noAnswer(`The reviewer ${answer.fault.replace(/\.$/, "")}.`);
  if (answer.verdict === "objected" || !gap) return { ...answer, unread };
  return { verdict: "incomplete", summary: `The reviewer approved what it saw, but ${gap}.`, objections: [], unread };
}

async function afterRefusal(
  { host, store }: Workspace,
  run: UnreviewedRun,
  profile: Profile,
  { kind, message, resetsAt }: Refusal,
): Promise<Opinion> {
  if (kind === "budget") return noAnswer("The reviewer was ended at the budget's ceiling.", "few_times");
  const { title, loginCommand, loginNote = "" } = programOf(profile)!;
  const until = endOfCooldown(timestamp(host), resetsAt);
  if (kind === "login_rejected") {
    // The service's message is left out, since it may quote the API key.
    const fix = `Log in with \`${loginCommand}\`, or correct its API key. ${loginNote}`.trim();
    const opinion = noAnswer(`The reviewer's login to ${title} is missing or was rejected. ${fix}`, "later");
    rejectedLogins.set(store, { profileId: profile.id, until, opinion });
    return opinion;
  }
  // A cooldown counts only if its run came after the last `resume`.
  const runSeq = Math.max(run.runSeq, (await readControl(store)).resumedAfterSeq + 1);
  await cooldowns.put(store, profile.id, { profileId: profile.id, until, runSeq });
  return noAnswer(
    `The reviewer met a usage limit, and is cooling down until ${until}. ${title} said: ${message}`,
    "later",
  );
}
