import { isAbsolute } from "node:path";
import { enclosingCheckout, Git, isRepository, withoutCredentials } from "../git/git.ts";
import type { Workspace } from "../project/workspace.ts";
import type { PublicationDecision } from "../store/records.ts";
import { leasesOf } from "../store/runs/leases.ts";
import type { Check } from "../system/check.ts";
import { NexusError, throwIfStopped } from "../system/errors.ts";
import { timestamp } from "../system/host.ts";
import { refusalForSecrets, type SecretOptions } from "../worktrees/secrets/guard.ts";
import type { Addition } from "../worktrees/secrets/scan.ts";
import { sourceOf } from "../worktrees/source.ts";
import { type GitState, readGitState } from "../worktrees/status/git-state.ts";
import type { Subject, SubjectAddress } from "../worktrees/subject.ts";
import { readBranches, readTarget, type TargetBranch } from "../worktrees/target.ts";
import { gitEnvironment } from "./identity/git-identity.ts";
import { recordPublication } from "./records.ts";
import { parseRemoteUrl, publicationEnvironment } from "./remote.ts";
import { failuresOf, publicationStatus } from "./status.ts";
import { isOnAny } from "./target-tips.ts";

const PUSH_TIMEOUT_MS = 900_000;
/** How often to merge the remote's commits and push again. Each retry means that another host's push succeeded. */
const CATCH_UPS = 10;

export interface PushResult {
  componentId: string;
  /** Whether the remote now has `commit` on `branch`. */
  pushed: boolean;
  branch: string | null;
  commit: string | null;
  decision: PublicationDecision;
  checks: Check[];
  warnings: string[];
}

/** Pushes what the strategy says, if the policy and its checks allow, and records the decision. It never forces. */
export async function pushWork(
  workspace: Workspace,
  subject: Subject,
  { currentPath, allowSecrets }: SubjectAddress & SecretOptions,
): Promise<PushResult> {
  const { host } = workspace;
  const { component, owner, git } = subject;
  const { strategy, remote, push } = owner.publication;
  if (!isRepository(git.folder)) {
    const hint = `Clone it there, or correct the sourceRoot of ${owner.id}.`;
    throw new NexusError("not_a_repository", `${git.folder} is no Git repository.`, hint);
  }
  const target = await readTarget(host, owner);
  const state = await readGitState(git, target?.branch ?? null);
  const integrates = strategy === "direct_integration";
  const branch = integrates ? target?.branch ?? null : state.branch;
  let commit = integrates ? target?.tip ?? null : state.headCommit;
  const conclude = async (
    type: PublicationDecision["type"],
    reason: string,
    checks: Check[] = [],
  ): Promise<PushResult> => {
    const pushed = type !== "blocked" && type !== "local_only";
    const where = { targetBranch: target?.branch ?? null, remote: type === "local_only" ? null : remote };
    const decided = { type, ...where, prUrl: null, reason, decidedAt: timestamp(host) };
    const warnings = checks.filter(({ warning }) => warning).map(({ message }) => message);
    if (pushed && state.dirty && state.branch === branch) warnings.push("Uncommitted changes were left behind.");
    const decision = await recordPublication(workspace, subject, branch, { decision: decided });
    return { componentId: component.id, pushed, branch, commit, decision, checks, warnings };
  };

  if (strategy === "local_only") return conclude("local_only", `The strategy of ${owner.id} is local_only.`);
  if (!push) return conclude("local_only", `publication.push is off for ${owner.id}.`);
  const status = await publicationStatus(workspace, component, {
    owner,
    git,
    env: publicationEnvironment(workspace, owner),
  });
  const obstacle = failuresOf(status) || (currentPath === undefined && strayBranch(subject, state)) ||
    await obstacleTo(subject, state, target);
  if (obstacle) return conclude("blocked", obstacle, status.checks);
  const addition = await additionOf(subject, commit!, target!);
  const secret = await refusalForSecrets(workspace, git, addition, { allowSecrets });
  if (secret) return conclude("blocked", `${secret.summary} ${secret.remedy}`, status.checks);

  // A remote that is a relative path counts from the source. Otherwise hooks should see the work's own checkout.
  const url = status.git.pushUrl!;
  const from = parseRemoteUrl(url) || isAbsolute(url) ? git : new Git(host, owner.sourceRoot);
  const flags = ["--porcelain", "--no-follow-tags", "--recurse-submodules=check"];
  const env = await gitEnvironment(workspace, component, owner, url);
  const send = () => {
    throwIfStopped(host.signal, "Nothing was pushed.");
    const options = { env, timeoutMs: PUSH_TIMEOUT_MS, signal: host.signal };
    return from.runForStatus(["push", ...flags, "--", remote, `${commit}:refs/heads/${branch}`], options);
  };
  let sent = await send();
  // Hosts that share a backlog push to the same branch unattended, so merge the others' commits and retry.
  for (
    let tries = 0;
    integrates && leasesOf(workspace.store).spanHosts && metOtherPush(sent) && tries < CATCH_UPS;
    tries++
  ) {
    const source = sourceOf(workspace, { scope: subject.scope, componentId: component.id });
    const caughtUp = await (await import("./catch-up.ts")).catchUpWithRemote(workspace, source, env);
    if ("obstacle" in caughtUp) return conclude("blocked", caughtUp.obstacle, status.checks);
    commit = caughtUp.commit;
    sent = await send();
  }
  const { code, stdout, stderr } = sent;
  if (code === 0) return conclude(strategy, `${remote} has ${branch} at ${commit!.slice(0, 8)}.`, status.checks);
  const reason = isOvertaken(sent)
    ? `${branch} on ${remote} has commits that it lacks here, and DevNexus never forces. Fetch and merge them first.`
    : `git push failed: ${withoutCredentials([stderr.trim(), ...stdout.match(/(?<=^!\t.*\t).*/gm) ?? []].join(" "))}`;
  const advice = /returned error: 30[1278]\b/.test(stderr)
    ? `. The repository has moved, and an actor's token follows no redirect. Run: git remote set-url ${remote} NEW_URL`
    : "";
  return conclude("blocked", reason + advice, status.checks);
}

/** What a push of `tip` would send. Commits that are only on the local target branch go along, so they count. */
async function additionOf({ git, owner }: Subject, tip: string, target: TargetBranch): Promise<Addition> {
  const { remote, strategy } = owner.publication;
  const branches = await readBranches(git);
  const names = [target.branch, owner.defaultBranch ?? await git.defaultBranch()];
  const tipsIn = (place: string, names: (string | null)[]) => names.flatMap((name) => branches.get(place + name) ?? []);
  const place = `refs/remotes/${remote}/`;
  const bases = [...branches].filter(([ref]) => ref.startsWith(place)).map(([, commit]) => commit);
  const targets = tipsIn(place, names);
  if (targets.length > 0) return { tip, bases, targets };
  // The remote's target has never been fetched, so the local branches that the work builds on stand in for it.
  const local = tipsIn(
    "refs/heads/",
    names.filter((name) => strategy !== "direct_integration" || name !== target.branch),
  );
  return { tip, bases: [...bases, ...local], targets: local };
}

/** Whether the remote's branch had moved on, before the push or during it. */
export function isOvertaken({ stdout, stderr }: { stdout: string; stderr: string }): boolean {
  return /^!\t.*\((non-fast-forward|fetch first|incorrect old value provided)\)$/m.test(stdout) ||
    /cannot lock ref .*: (is at \w+ but expected|reference already exists)/.test(stdout + stderr);
}

/** Whether another push got there first, or is still in progress and holds the branch's lock. */
function metOtherPush(sent: { stdout: string; stderr: string }): boolean {
  return isOvertaken(sent) || /cannot lock ref .*\.lock': File exists/.test(sent.stderr);
}

/** Refuses to push the branch of the user's own checkout for an item, since it may be unrelated and private. */
function strayBranch({ owner, git, worktree, item }: Subject, { branch }: GitState): string | undefined {
  if (!item || worktree || owner.publication.strategy !== "review_handoff") return;
  const isSource = enclosingCheckout(git.folder)?.top === enclosingCheckout(owner.sourceRoot)?.top;
  const words = (text: string) => `-${text.toLowerCase().replace(/[^a-z\d]+/g, "-")}-`;
  if (!isSource || words(branch ?? "").includes(words(item.externalRef.itemKey ?? item.id))) return;
  return `${item.id} has no worktree, and nothing says that ${branch ?? "the commit"} in ${git.folder} is its work. ` +
    `Do the work in: dev-nexus worktree prepare --work-item ${item.id}. Or name its checkout with --worktree.`;
}

async function obstacleTo(
  { owner, git, worktree }: Subject,
  state: GitState,
  target: TargetBranch | null,
): Promise<string | undefined> {
  const { branch, headCommit } = state;
  if (!target || !headCommit) return `${git.folder} has no target branch with a commit.`;
  if (owner.publication.strategy === "direct_integration") {
    if (worktree && !await isOnAny(git, headCommit, target.landedOn)) {
      return `${
        branch ?? headCommit
      } is not merged into ${target.branch}. First run: dev-nexus worktree merge ${worktree.name}`;
    }
    return target.tip ? undefined : `There is no local branch ${target.branch} to push. Merge work into it first.`;
  }
  if (!branch) return `${git.folder} is on no branch. Switch to one first.`;
  if ([target.branch, owner.defaultBranch ?? await git.defaultBranch()].includes(branch)) {
    return `Under review_handoff, ${branch} changes only through a review. Name the work item or its worktree.`;
  }
  if (await git.isAncestor(headCommit, target.commit)) return `${branch} holds nothing that ${target.branch} lacks.`;
}
