import { Git } from "../git/git.ts";
import type { Workspace } from "../project/workspace.ts";
import { changeRequest, type Round, type WatchedRequest } from "../store/work/requests.ts";
import { isRefusal } from "../trackers/service/replies.ts";
import type { Owner } from "../worktrees/subject.ts";
import type { Forge } from "./forges/forge.ts";

/**
 * If the last push holds an answer to the round's feedback, replies on its threads, ends the round and returns true.
 * It can be repeated after a failure. Nobody here knows whether a remark is settled, so no thread is resolved.
 */
export async function answerRound(
  { host, store }: Workspace,
  owner: Owner,
  connect: () => Promise<Forge>,
  request: WatchedRequest,
): Promise<boolean> {
  const { number, review: { headCommit: commit }, round } = request;
  if (!round) return false;
  const git = new Git(host, owner.sourceRoot);
  const range = [commit, "--not", ...round.knownCommits, "--"];
  if (round.knownCommits.includes(commit)) return false;
  if (!await git.runOrThrow(["rev-list", "--max-count=1", "--ignore-missing", ...range])) return false;
  for (const { id, path } of round.threads) {
    const text = [
      `This remark was passed to the agent, and ${commit} has been pushed since.`,
      path && await effectOn(git, path, round, commit),
      "Please resolve the thread if that settles it, or reply if it does not.",
    ].filter(Boolean).join(" ");
    await (await connect()).replyOnce(number, id, text, commit).catch((error) => {
      // A locked conversation never takes the reply, and a round that stayed open would hold back all later feedback.
      if (!isRefusal(error, 400, 403, 404, 410, 422)) throw error;
      host.warn(`A thread of ${request.url} gets no reply: ${error.message}`);
    });
  }
  await changeRequest(store, request, (now) => now.round?.startedAt === round.startedAt ? { round: undefined } : {});
  return true;
}

async function effectOn(git: Git, path: string, { knownCommits }: Round, commit: string): Promise<string | null> {
  const { code } = await git.runForStatus([
    ...["diff", "--quiet", "--no-ext-diff", knownCommits.at(-1)!, commit],
    ...["--", `:(top,literal)${path}`],
  ]);
  return ["The push does not change this file.", "The push changes this file."][code] ?? null;
}
