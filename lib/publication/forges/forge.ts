import { Git } from "../../git/git.ts";
import type { Component } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Comment } from "../../store/records.ts";
import { NexusError } from "../../system/errors.ts";
import type { ServiceClient } from "../../trackers/service/client.ts";
import { connectComponent, type ServiceTarget } from "../../trackers/service/connect.ts";
import type { Owner } from "../../worktrees/subject.ts";
import { readRemote } from "../remote.ts";
import { type ForgeAddress, forgeAddress } from "./address.ts";

/** A pull request or a merge request. */
export interface PullRequest {
  number: number;
  url: string;
  title: string;
  body: string;
  state: "open" | "merged" | "closed";
  draft: boolean;
  branch: string;
  targetBranch: string;
  headCommit: string;
  /** Null while the service is working that out. */
  mergeable: boolean | null;
}

export interface PullFields {
  title: string;
  body: string;
  targetBranch: string;
}

export interface PullReview {
  id: string;
  reviewer: string;
  state: "approved" | "changes_requested" | "commented";
  summary: string | null;
  /** Remarks on lines of the change, as `path:line: text`. */
  remarks: string[];
  submittedAt: string | null;
}

export interface PullCheck {
  name: string;
  status: "passed" | "failed" | "pending" | "skipped";
  url: string | null;
}

export interface Thread {
  /** Oldest first. */
  list(): Promise<Comment[]>;
  add(body: string): Promise<Comment>;
}

/** One repository on GitHub or GitLab. */
export interface Forge {
  client: ServiceClient;
  address: ForgeAddress;
  /** The open one from `branch`, else the newest. */
  findPull(branch: string): Promise<PullRequest | undefined>;
  readPull(number: number): Promise<PullRequest>;
  openPull(branch: string, fields: PullFields, draft: boolean): Promise<PullRequest>;
  updatePull(number: number, fields: PullFields): Promise<PullRequest>;
  /** Oldest first. */
  reviews(number: number): Promise<PullReview[]>;
  checks(pull: PullRequest): Promise<PullCheck[]>;
  thread(kind: "issue" | "pull", number: number): Thread;
  urlOf(kind: "issue" | "pull", number: number): Promise<string>;
  hasWriteAccess(login: string): Promise<boolean>;
}

export function serviceTargetOf({ provider, host, path }: ForgeAddress): ServiceTarget {
  const [owner, name] = path.split("/");
  return { provider, host, repository: provider === "github" && name ? { owner, name } : undefined };
}

export async function connectForge(workspace: Workspace, component: Component, address: ForgeAddress): Promise<Forge> {
  const client = await connectComponent(workspace, component, serviceTargetOf(address));
  return address.provider === "github"
    ? (await import("./github.ts")).githubForge(client, address)
    : (await import("./gitlab.ts")).gitlabForge(client, address);
}

/** The forge that the owner's branches are pushed to. */
export async function forgeOf(workspace: Workspace, component: Component, owner: Owner = component): Promise<Forge> {
  const { remote } = owner.publication;
  const [url = null] = (await readRemote(new Git(workspace.host, owner.sourceRoot), remote)).pushUrls;
  const address = await forgeAddress(workspace, component, owner, url);
  if (address) return connectForge(workspace, { ...component, publication: owner.publication }, address);
  throw new NexusError(
    "no_forge",
    `The remote ${remote} of ${owner.id}${url ? `, ${url},` : ""} is on no known GitHub or GitLab.`,
    "Name its server in GH_HOST, GITLAB_HOST or an auth profile, with sshHost for an SSH alias.",
  );
}
