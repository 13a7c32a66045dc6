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
  /** A check that is run again gets a new one. */
  id: string;
  name: string;
  /** `unknown` stands for checks that the token may not read. */
  status: "passed" | "failed" | "pending" | "skipped" | "unknown";
  url: string | null;
  /** The forge's short account of the result, if it has one. */
  description?: string;
  /** Pending, but it will not run unless someone acts, as with a manual job. */
  isHeld?: boolean;
  /** Unknown, but the list is only that of outside CI, which many tokens may not read and many repositories lack. */
  isOutside?: boolean;
  /** Pending, and only a stand-in for a pipeline that the commit does not have yet. */
  isExpected?: boolean;
  /** For a pipeline that is shown as one check. */
  jobs?: PullCheck[];
}

export interface Author {
  /** Null for a deleted account. A bot on GitHub is `name[bot]`. */
  login: string | null;
  isBot: boolean;
  hasWriteAccess: boolean;
  /** The forge does not tell this token, so `hasWriteAccess` is false only to be safe. */
  isAccessUnknown?: boolean;
}

/** A reviewer's standing verdict. It outlasts a push. */
export interface Verdict {
  id: string;
  author: Author;
  state: "approved" | "changes_requested";
  summary: string | null;
  /** Of the reviewer's comments in the conversation, which the summary includes. */
  commentIds: string[];
  /** The commit that was reviewed, if the forge tells. */
  commit: string | null;
}

export interface ReviewComment {
  id: string;
  author: Author;
  body: string;
  /** Whether DevNexus wrote it. A person may review with the same account. */
  isOurs: boolean;
}

export interface ReviewThread {
  id: string;
  /** Null for a thread on the request as a whole. */
  path: string | null;
  line: number | null;
  /** Whether it was made on an earlier commit, so that the line may have moved. */
  isOutdated: boolean;
  /** Oldest first. */
  comments: ReviewComment[];
}

/** What a request's reviewers and checks say. The lists are empty unless it is open. */
export interface PullFeedback extends Omit<PullRequest, "title" | "body"> {
  /** Of `headCommit`. An empty list is no pass. */
  checks: PullCheck[];
  /** Whether no check is pending, apart from those that are held. */
  checksFinished: boolean;
  verdicts: Verdict[];
  /** The unresolved ones. */
  threads: ReviewThread[];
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
  /**
   * Reads many requests at once. One that does not exist is left out. Unless `isFresh` is set, remarks may come from a
   * cache, which misses edits and changes in who has write access.
   */
  feedback(numbers: number[], warnings: string[], options?: { isFresh?: boolean }): Promise<Map<number, PullFeedback>>;
  /** The part of a failed check's log that shows the failure, or null if it has no log. */
  checkLog(check: PullCheck): Promise<string | null>;
  /** Replies at most once for each thread and `key`. Returns whether this call did. */
  replyOnce(number: number, threadId: string, text: string, key: string): Promise<boolean>;
  markReady(number: number): Promise<PullRequest>;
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
    ? (await import("./github/forge.ts")).githubForge(workspace, client, address)
    : (await import("./gitlab/forge.ts")).gitlabForge(workspace, client, address);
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
