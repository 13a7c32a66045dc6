import { commitHasLanded } from "../../git/landed.ts";
import type { CommitEvidence, Evidence, EvidenceCheck, PublicationDecision } from "../../store/records.ts";
import { shorten } from "../../system/text/text.ts";
import type { Report } from "../run/outcome.ts";
import { excluding, type Repository, type Tips } from "./repositories.ts";

/** The state of the repositories when the run started. */
export interface Before {
  tips: Tips;
  startedAt: string;
}

interface Found {
  repository: Repository;
  commit: string;
}

function verdictOf(commits: CommitEvidence[], checks: EvidenceCheck[]): Evidence["verdict"] {
  const isFalse = commits.some(({ state }) => state === "unknown" || state === "preexisting");
  if (isFalse || checks.some(({ status }) => status === "failed")) return "contradicted";
  return commits.length + checks.length > 0 ? "confirmed" : "unconfirmed";
}

/** Compares an agent's report with what Git shows. */
export async function gatherEvidence(
  repositories: Repository[],
  before: Before,
  report: Report,
  ownChecks: EvidenceCheck[] = [],
): Promise<Evidence> {
  const found = await findCommits(repositories, report.commitIds);
  const commits: CommitEvidence[] = [];
  for (const id of report.commitIds) {
    const each = found.get(id);
    const state = each ? await stateOf(each, before, found) : "unknown";
    commits.push({ id, componentId: each?.repository.component?.id ?? null, state });
  }
  const decision = report.publicationDecision;
  const checks = decision?.type === "direct_integration"
    ? [await checkIntegration(repositories, before, decision, report.commitIds, found)]
    : [];
  checks.push(...ownChecks);
  return { verdict: verdictOf(commits, checks), commits, checks };
}

async function stateOf(commit: Found, before: Before, reported: Map<string, Found>): Promise<CommitEvidence["state"]> {
  if (await existedBefore(commit, before)) return "preexisting";
  return await isOn(await targetTips(commit.repository), commit, reported) ? "landed" : "submitted";
}

/** Only object ids count. A name such as `HEAD` or `main` proves nothing. */
export async function findCommits(repositories: Repository[], ids: string[]): Promise<Map<string, Found>> {
  const found = new Map<string, Found>();
  for (const repository of repositories) {
    const wanted = ids.filter((id) => /^[0-9a-f]{4,64}$/i.test(id) && !found.has(id));
    if (wanted.length === 0) break;
    const answers = await repository.git.runOrNull(["cat-file", "--batch-check"], { input: `${wanted.join("\n")}\n` });
    for (const [index, answer] of (answers?.split("\n") ?? []).entries()) {
      const [commit, type] = answer.split(" ");
      if (type === "commit" && commit.startsWith(wanted[index].toLowerCase())) {
        found.set(wanted[index], { repository, commit });
      }
    }
  }
  return found;
}

async function existedBefore({ repository: { git, key }, commit }: Found, before: Before): Promise<boolean> {
  const beyondTips = ["rev-list", "-1", "--timestamp", "--ignore-missing", commit, "--stdin"];
  const line = await git.runOrThrow(beyondTips, excluding(before.tips[key] ?? []));
  if (line === "") return true;
  // An old commit that was on no branch, such as an amended one, can be recognized only by its date.
  const isOlder = parseInt(line) < Math.floor(Date.parse(before.startedAt) / 1000);
  return isOlder && await git.runOrThrow(["rev-list", "-1", commit, "--not", "--all"]) !== "";
}

/** The target branch here and as last seen on the remote. With `published`, only the latter if the policy pushes. */
async function targetTips({ git, component }: Repository, published?: PublicationDecision): Promise<string[]> {
  const policy = component?.publication;
  const branch = published?.targetBranch ?? policy?.targetBranch ?? component?.defaultBranch ??
    await git.defaultBranch();
  if (!branch) return [];
  const remote = `refs/remotes/${published?.remote ?? policy?.remote ?? "origin"}/${branch}`;
  const refs = published && policy?.push ? [remote] : [`refs/heads/${branch}`, remote];
  return [...new Set(await Promise.all(refs.map((ref) => git.commitAt(ref))))].filter((tip) => tip !== null);
}

async function isOn(targets: string[], { repository, commit }: Found, reported: Map<string, Found>): Promise<boolean> {
  const { git } = repository;
  for (const target of targets) if (await git.isAncestor(commit, target)) return true;
  if (targets.length === 0) return false;
  // A squash contains a whole branch, so the commit is looked for through the tip of each branch that has it.
  const args = ["for-each-ref", "--format=%(objectname)", "--contains", commit, "refs/heads", "refs/dev-nexus"];
  const laterTips = new Set([
    ...await git.linesOrThrow(args),
    ...[...reported.values()].filter((each) => each.repository === repository).map((each) => each.commit),
  ]);
  for (const target of targets) if (await commitHasLanded(git, commit, target, [...laterTips])) return true;
  return false;
}

async function checkIntegration(
  repositories: Repository[],
  before: Before,
  decision: PublicationDecision,
  ids: string[],
  found: Map<string, Found>,
): Promise<EvidenceCheck> {
  const target = decision.targetBranch ?? "the target branch";
  const outcome = (passed: boolean, message: string): EvidenceCheck => ({
    name: "integration",
    status: passed ? "passed" : "failed",
    message,
  });
  if (ids.length === 0) {
    for (const repository of repositories) {
      for (const commit of await targetTips(repository, decision)) {
        if (!await existedBefore({ repository, commit }, before)) {
          return outcome(true, `There are new commits on ${target}.`);
        }
      }
    }
    return outcome(false, `An integration was reported, but nothing new is on ${target}.`);
  }
  const missing: string[] = [];
  for (const id of ids) {
    const each = found.get(id);
    if (!each || !await isOn(await targetTips(each.repository, decision), each, found)) missing.push(id);
  }
  return missing.length === 0
    ? outcome(true, `The reported commits are on ${target}.`)
    : outcome(false, `An integration was reported, but ${target} lacks ${shorten(missing.join(", "), 200)}.`);
}
