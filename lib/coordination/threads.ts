import type { Component } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import { type ForgeAddress, trackerAddress } from "../publication/forges/address.ts";
import { connectForge, type Forge, forgeOf, type PullReview, type Thread } from "../publication/forges/forge.ts";
import { forgeAccess, jiraAccess, type WriteAccess } from "../publication/identity/write-access.ts";
import { failuresOf, publicationStatus } from "../publication/status.ts";
import type { Answer, CoordinationRequest } from "../store/work/coordination.ts";
import { NexusError, usageError } from "../system/errors.ts";
import { quoted } from "../system/text/text.ts";
import { jiraComments } from "../trackers/jira/comments.ts";
import { connectComponent } from "../trackers/service/connect.ts";
import { SERVICES } from "../trackers/service/endpoints.ts";
import { answerAmong } from "./requests/answers.ts";
import type { RequestTarget } from "./requests/target.ts";

// Requests that are posted to an issue, a pull or merge request, or a Jira issue.

interface Place {
  thread: Thread;
  access: WriteAccess;
  reviews(): Promise<PullReview[]>;
  url(): Promise<string>;
}

const ON_FORGES = new Map<string, [ForgeAddress["provider"], "issue" | "pull"]>([
  ["github_issue", ["github", "issue"]],
  ["github_pull_request", ["github", "pull"]],
  ["gitlab_issue", ["gitlab", "issue"]],
  ["gitlab_merge_request", ["gitlab", "pull"]],
]);

/** Posts the draft, and returns the request's `provider` as it then is. */
export async function postRequest(
  workspace: Workspace,
  component: Component,
  { target, provider }: CoordinationRequest,
): Promise<CoordinationRequest["provider"]> {
  const place = await placeOf(workspace, component, target, []);
  const failures = failuresOf(await publicationStatus(workspace, component));
  if (failures) {
    throw new NexusError("publication_blocked", `Nothing was posted. ${failures}`, "See: dev-nexus publication status");
  }
  const url = await place.url();
  const earlierReviews = (await place.reviews()).map(({ id }) => id);
  const { id: commentId } = await place.thread.add(provider.draft!.body);
  return { ...provider, mode: "posted", posted: true, commentId, url, earlierReviews };
}

export async function readAnswer(
  workspace: Workspace,
  component: Component,
  request: CoordinationRequest,
  warnings: string[],
): Promise<Answer | null> {
  const { thread, reviews, access } = await placeOf(workspace, component, request.target, warnings);
  const [comments, given] = await Promise.all([thread.list(), reviews()]);
  return answerAmong(request, comments, given, access, warnings);
}

/** Whose comments count on the items of a component whose tracker is a service. */
export async function trackerAccess(
  workspace: Workspace,
  component: Component,
  warnings: string[],
): Promise<WriteAccess> {
  const { workTracking } = component;
  if (workTracking?.provider !== "jira") {
    return forgeAccess(await connectForge(workspace, component, trackerAddress(component)!), warnings);
  }
  return jiraAccess(await connectComponent(workspace, component, workTracking), workTracking.projectKey, warnings);
}

async function placeOf(
  workspace: Workspace,
  component: Component,
  { kind, value }: RequestTarget,
  warnings: string[],
): Promise<Place> {
  const noReviews = () => Promise.resolve([]);
  if (kind === "jira_issue" && value) {
    if (component.workTracking?.provider !== "jira") throw notConnected(component, "jira");
    const client = await connectComponent(workspace, component, component.workTracking);
    const url = `${client.endpoint.apiUrl.replace(/\/rest\/api\/\d$/, "")}/browse/${value}`;
    const access = jiraAccess(client, value.replace(/-\d+$/, ""), warnings);
    return { thread: jiraComments(client, value), access, reviews: noReviews, url: () => Promise.resolve(url) };
  }
  const [provider, what] = ON_FORGES.get(kind) ?? [];
  if (!provider || !what) {
    const hint = "Give a target: github-issue:N, github-pr:N, gitlab-issue:N, gitlab-mr:N or jira:KEY.";
    const isUnknown = kind === "coordination_record" && value && !value.startsWith("coordreq-");
    throw usageError(
      `A request cannot be posted to ${isUnknown ? quoted(value) : `a ${kind.replaceAll("_", " ")}`}.`,
      hint,
    );
  }
  const forge = await forgeFor(workspace, component, provider, what);
  const number = Number(value);
  return {
    thread: forge.thread(what, number),
    access: forgeAccess(forge, warnings),
    reviews: what === "pull" ? () => forge.reviews(number) : noReviews,
    url: () => forge.urlOf(what, number),
  };
}

/** Issues are where the tracker is, and pull requests where branches go, which may be another repository. */
async function forgeFor(
  workspace: Workspace,
  component: Component,
  provider: ForgeAddress["provider"],
  what: "issue" | "pull",
): Promise<Forge> {
  const tracker = trackerAddress(component);
  if (what === "issue" && tracker?.provider === provider) return connectForge(workspace, component, tracker);
  const forge = await forgeOf(workspace, component);
  if (forge.address.provider !== provider) throw notConnected(component, provider);
  return forge;
}

function notConnected({ id }: Component, provider: keyof typeof SERVICES): NexusError {
  const { title } = SERVICES[provider];
  return new NexusError(
    "no_forge",
    `The component ${id} is not on ${title}.`,
    `Name a component that uses ${title}, or another target.`,
  );
}
