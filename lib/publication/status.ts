import { Git, isRepository, withoutCredentials } from "../git/git.ts";
import type { Component } from "../project/project.ts";
import { asksForChecks } from "../project/policies.ts";
import type { PublicationPolicy } from "../project/schemas/publication.ts";
import type { Workspace } from "../project/workspace.ts";
import { type Check, failed, passed, warned } from "../system/check.ts";
import type { Environment } from "../system/host.ts";
import { upstreamOf } from "../worktrees/status/git-state.ts";
import { type Owner, targetOf } from "../worktrees/subject.ts";
import type { ActorStatus } from "./identity/actor.ts";
import { isSameUrl, parseRemoteUrl, readRemote, type Remote } from "./remote.ts";

export interface PublicationStatus {
  componentId: string;
  /** Whether a failed check keeps runs from starting and work from being published. */
  blocking: boolean;
  policy: PublicationPolicy;
  git: {
    branch: string | null;
    upstream: string | null;
    remoteName: string;
    remoteUrl: string | null;
    pushUrl: string | null;
    /** The host in an SSH push URL. */
    sshHostAlias: string | null;
    targetBranch: string | null;
  };
  actor: ActorStatus;
  checks: Check[];
  warnings: string[];
}

/** Checks the policy against Git and the service. `env` is for a caller that will push with it. */
export async function publicationStatus(
  workspace: Workspace,
  component: Component,
  { owner = component, git = new Git(workspace.host, owner.sourceRoot), env }: {
    owner?: Owner;
    git?: Git;
    env?: Environment;
  } = {},
): Promise<PublicationStatus> {
  const policy = owner.publication;
  const [remote, branch, upstream] = isRepository(git.folder)
    ? await Promise.all([
      readRemote(git, policy.remote, { env }),
      git.runOrNull(["branch", "--show-current"]),
      upstreamOf(git),
    ])
    : [{ url: null, pushUrls: [] }, null, null];
  const [pushUrl = null] = remote.pushUrls;
  const checks = asksForChecks(policy) ? remoteChecks(owner, remote) : [];
  let actor: ActorStatus = { status: "not_configured", expected: null, observed: null };
  if (policy.actor) {
    const { checkActor } = await import("./identity/actor.ts");
    const checked = await checkActor(workspace, component, owner, pushUrl);
    actor = checked.actor;
    checks.push(checked.check);
  }
  const shown = (url: string | null) => url && withoutCredentials(url);
  return {
    componentId: component.id,
    blocking: checks.some(({ status }) => status === "failed"),
    policy: { ...policy, remoteUrl: shown(policy.remoteUrl), pushUrl: shown(policy.pushUrl) },
    git: {
      branch: branch || null,
      upstream,
      remoteName: policy.remote,
      remoteUrl: remote.url,
      pushUrl,
      sshHostAlias: pushUrl && sshHostOf(pushUrl),
      targetBranch: await targetOf(workspace, owner),
    },
    actor,
    checks,
    warnings: checks.filter(({ warning }) => warning).map(({ message }) => message),
  };
}

export function failuresOf({ checks }: { checks: Check[] }): string {
  return checks.filter(({ status }) => status === "failed").map(({ message }) => message).join(" ");
}

function sshHostOf(url: string): string | null {
  const address = parseRemoteUrl(url);
  return address?.protocol === "ssh" ? address.host : null;
}

function remoteChecks({ id, sourceRoot, publication: policy }: Owner, { url, pushUrls }: Remote): Check[] {
  const { remote } = policy;
  const nameOf = (key: string) => `publication:${id}:${key}`;
  if (url === null) {
    const fix = `Add it with git remote add ${remote} ${
      withoutCredentials(policy.remoteUrl ?? "URL")
    }, or correct publication.remote.`;
    return [failed(nameOf("remote"), `${sourceRoot} has no remote ${remote}. ${fix}`)];
  }
  const compare = (
    key: "remoteUrl" | "pushUrl" | "sshHostAlias",
    verb: string,
    urls: string[],
    fits: (url: string, expected: string) => boolean,
  ): Check[] => {
    const expected = policy[key];
    if (expected === null) return [];
    const wrong = urls.find((url) => !fits(url, expected));
    const finding = `The remote ${remote} of ${id} ${verb} ${wrong ?? urls[0]}`;
    const fix = "Correct the remote with git remote set-url, or the policy.";
    return [
      wrong === undefined
        ? passed(nameOf(key), `${finding}, as publication.${key} says.`)
        : failed(nameOf(key), `${finding}, but publication.${key} is ${withoutCredentials(expected)}. ${fix}`),
    ];
  };
  const checks = [
    passed(nameOf("remote"), `The remote ${remote} of ${id} exists.`),
    ...compare("remoteUrl", "fetches from", [url], isSameUrl),
    // Without a pushUrl, pushes must go to the repository of remoteUrl, over any protocol.
    ...policy.pushUrl === null && !pushUrls.every((each) => isSameRepository(each, url))
      ? compare("remoteUrl", "pushes to", pushUrls, isSameRepository)
      : compare("pushUrl", "pushes to", pushUrls, isSameUrl),
    ...compare("sshHostAlias", "pushes to", pushUrls, (url, alias) => sshHostOf(url) === alias.toLowerCase()),
  ];
  if (policy.manualRemote === remote && policy.actor) {
    const message =
      `${id} publishes through ${remote}, which is its manualRemote too. Give automation a remote of its own.`;
    checks.push(warned(nameOf("manualRemote"), message));
  }
  return checks;
}

/** An SSH host may be an alias of any server, so there only the path can be compared. */
function isSameRepository(one: string, other: string): boolean {
  const [a, b] = [parseRemoteUrl(one), parseRemoteUrl(other)];
  if (!a || !b) return isSameUrl(one, other);
  return a.path === b.path && (a.host === b.host || a.protocol === "ssh" || b.protocol === "ssh");
}
