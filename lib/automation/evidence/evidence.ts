import { commitHasLanded } from "../../git/landed.ts";
import type { Component } from "../../project/project.ts";
import type { CommitEvidence, Evidence, EvidenceCheck, PublicationDecision } from "../../store/records.ts";
import { explain, messageOf, NexusError } from "../../system/errors.ts";
import { shorten } from "../../system/text/text.ts";
import type { Report } from "../run/outcome.ts";
import { excluding, type Repository, type Tips } from "./repositories.ts";
import { ownersOf, publishedTargetOf, type Target, targetOf } from "./targets.ts";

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

/** Compares an agent's report with what Git shows. If Git fails, that is a failed check, and no fault of the report. */
export async function gatherEvidence(
  repositories: Repository[],
  before: Before,
  report: Report,
  ownChecks: EvidenceCheck[] = [],
): Promise<Evidence> {
  const commits: CommitEvidence[] = [];
  const checks: EvidenceCheck[] = [];
  const failures = new Set<string>();
  const noteFailure = (error: unknown) => {
    if (explain(error).code !== "git_failed") throw error;
    failures.add(messageOf(error));
  };
  const found = await findCommits(repositories, report.commitIds).catch(noteFailure);
  if (found) {
    for (const id of report.commitIds) {
      const each = found.get(id);
      const judged = each ? await judge(each, before, found).catch(noteFailure) : UNKNOWN;
      if (judged) commits.push({ id, ...judged });
    }
    const decision = report.publicationDecision;
    const integration = decision?.type === "direct_integration" &&
      await checkIntegration(repositories, before, decision, report.commitIds, found).catch(noteFailure);
    if (integration) checks.push(integration);
  }
  checks.push(...ownChecks);
  const verdict = verdictOf(commits, checks);
  if (failures.size === 0) return { verdict, commits, checks };
  checks.push({
    name: "git",
    status: "failed",
    message: `The report could not be checked: ${[...failures].join(" ")}`,
  });
  return { verdict: verdict === "confirmed" ? "unconfirmed" : verdict, commits, checks };
}

const UNKNOWN = { componentId: null, state: "unknown" } as const;

async function judge(each: Found, before: Before, reported: Map<string, Found>): Promise<Omit<CommitEvidence, "id">> {
  const owners = await ownersOf(each.repository, each.commit);
  const componentId = owners[0]?.id ?? null;
  if (await existedBefore(each, before)) return { componentId, state: "preexisting" };
  for (const owner of owners) {
    const { tips } = await targetOf(each.repository, owner);
    if (await isOn(tips, each, reported)) return { componentId: owner?.id ?? null, state: "landed" };
  }
  return { componentId, state: "submitted" };
}

/**
 * Only object ids count. A name such as `HEAD` or `main` proves nothing.
 * Throws if an id is not found and Git failed in some repository, since the commit may be there.
 */
export async function findCommits(repositories: Repository[], ids: string[]): Promise<Map<string, Found>> {
  const found = new Map<string, Found>();
  const missing = () => ids.filter((id) => /^[0-9a-f]{4,64}$/i.test(id) && !found.has(id));
  let failure: string | undefined;
  for (const repository of repositories) {
    const wanted = missing();
    if (wanted.length === 0) break;
    const { git } = repository;
    const { code, stdout, stderr } = await git.runForStatus(["cat-file", "--batch-check"], {
      input: `${wanted.join("\n")}\n`,
    });
    // Git calls a damaged object missing, and says why only on stderr.
    if (code !== 0 || /^error: (?!short object ID)/m.test(stderr)) {
      failure ??= `git cat-file failed in ${git.folder}: ${shorten(stderr.trim(), 500) || `exit code ${code}`}`;
    }
    for (const [index, answer] of stdout.split("\n").entries()) {
      const [commit, type] = answer.split(" ");
      if (type === "commit" && commit.startsWith(wanted[index].toLowerCase())) {
        found.set(wanted[index], { repository, commit });
      }
    }
  }
  if (failure && missing().length > 0) throw new NexusError("git_failed", failure, "Fix what Git reports.");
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

async function isOn(targets: string[], { repository, commit }: Found, reported: Map<string, Found>): Promise<boolean> {
  const { git } = repository;
  if (targets.length === 0) return false;
  if (await git.runOrThrow(["rev-list", "-1", commit, "--not", ...targets]) === "") return true;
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
  const targetsOf = (repository: Repository, owners: (Component | null)[]) =>
    Promise.all(owners.map((owner) => publishedTargetOf(repositories, repository, owner, decision)));
  if (ids.length === 0) {
    for (const repository of repositories) {
      const { components } = repository;
      for (const { branch, tips } of await targetsOf(repository, components.length > 0 ? components : [null])) {
        for (const commit of tips) {
          if (!await existedBefore({ repository, commit }, before)) {
            return outcome(true, `There are new commits on ${branch}.`);
          }
        }
      }
    }
    return outcome(false, `An integration was reported, but nothing new is on ${target}.`);
  }
  const missing: string[] = [];
  const [having, lacking] = [new Set<string>(), new Set<string>()];
  for (const id of ids) {
    const each = found.get(id);
    const targets = each ? await targetsOf(each.repository, await ownersOf(each.repository, each.commit)) : [];
    let landedOn: Target | undefined;
    for (const candidate of targets) landedOn ??= await isOn(candidate.tips, each!, found) ? candidate : undefined;
    if (!landedOn) missing.push(id);
    (landedOn ? having : lacking).add((landedOn ?? targets[0])?.branch ?? target);
  }
  return missing.length === 0 ? outcome(true, `The reported commits are on ${[...having].join(" and ")}.`) : outcome(
    false,
    `An integration was reported, but ${[...lacking].join(" or ")} lacks ${shorten(missing.join(", "), 200)}.`,
  );
}
