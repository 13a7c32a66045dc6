import { type AuthProfile, loadHome } from "../../project/home.ts";
import { resolvePortable } from "../../project/portable-paths.ts";
import type { Component } from "../../project/project.ts";
import type { Actor } from "../../project/schemas/publication.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Store } from "../../store/store.ts";
import { NexusError } from "../../system/errors.ts";
import type { Host } from "../../system/host.ts";
import { fold, quoted } from "../../system/text/text.ts";
import { actorAppliesTo } from "./actors.ts";
import { type ClientParts, ServiceClient } from "./client.ts";
import { hasOwnToken, isBot, loginCredential, profileCredential, usualCredential } from "./credentials.ts";
import {
  type Endpoint,
  endpointOf,
  isProfileFor,
  isRunByAtlassian,
  type Provider,
  refuseUnnamedHost,
} from "./endpoints.ts";
import { githubApp } from "./github-app.ts";

export interface ServiceTarget {
  provider: Provider;
  /** A host name or URL. By default the auth profile's, else the public service. */
  host?: string;
  authProfile?: string;
  /** GitHub: by this an app's installation is found. */
  repository?: { owner: string; name: string };
  /** Jira: by default told from the host and the kind of credential. */
  deployment?: "cloud" | "data_center";
}

interface Identity {
  actor?: Actor | null;
  githubCliConfigDir?: string;
}

const clients = new WeakMap<Host, { store: Store; byTarget: Map<string, ServiceClient> }>();

/** A client that writes only as the component's `publication.actor`. It is kept for as long as the workspace is open. */
export async function connectComponent(
  workspace: Workspace,
  { publication, workTracking }: Component,
  target: ServiceTarget,
): Promise<ServiceClient> {
  const { host, project, store } = workspace;
  // Only this one variable: the others could choose the program that is run, or the host that is trusted.
  const folder = publication.commandEnvironment.GH_CONFIG_DIR;
  const identity = {
    actor: publication.actor,
    githubCliConfigDir: folder && resolvePortable(host, project.root, folder),
  };
  const isTrackerHost = workTracking?.provider === target.provider &&
    endpointOf(target.provider, workTracking.host).host === endpointOf(target.provider, target.host).host;
  const { provider, host: server, authProfile, repository, deployment } = {
    ...isTrackerHost && workTracking as Partial<ServiceTarget>,
    ...Object.fromEntries(Object.entries(target).filter(([, value]) => value !== undefined)),
  } as ServiceTarget;
  const whole = { provider, host: server, authProfile, repository, deployment };

  const key = JSON.stringify([whole, identity]);
  if (clients.get(host)?.store !== store) clients.set(host, { store, byTarget: new Map() });
  const { byTarget } = clients.get(host)!;
  const client = byTarget.get(key) ?? await connect(workspace, whole, identity);
  byTarget.set(key, client);
  return client;
}

/** Finds the credential for a server. Only a GitHub App needs a request for that. */
export async function connect(
  { host, store }: { host: Host; store?: Store },
  target: ServiceTarget,
  { actor, githubCliConfigDir }: Identity = {},
): Promise<ServiceClient> {
  const { config: { authProfiles: profiles = [] }, configPath, homePath } = await loadHome(host);
  const named = profiles.find(({ id }) => id === target.authProfile);
  if (target.authProfile && !named) {
    const message = `This machine has no auth profile ${quoted(target.authProfile)}.`;
    throw new NexusError("unknown_auth_profile", message, `Add it to authProfiles in ${configPath}.`);
  }
  const endpoint = endpointOf(target.provider, target.host ?? named?.host);
  refuseUnnamedHost(endpoint, host.env, profiles);
  if (named && !isProfileFor(endpoint, named)) {
    const message =
      `The auth profile ${named.id} is not for ${target.provider} at ${endpoint.host}, so it was not used.`;
    throw new NexusError("untrusted_host", message, `Name another profile, or correct its host in ${configPath}.`);
  }

  const expectedActor = actorAppliesTo(actor, target.provider) ? actor : undefined;
  const login = target.provider === "github" ? githubCliConfigDir : undefined;
  const here = profiles.filter((profile) => isProfileFor(endpoint, profile));
  const chosen = named ?? here.find(({ account }) => isSameAccount(account, expectedActor?.handle)) ??
    (login ? undefined : here.find((profile) => !isBot(profile) && hasOwnToken(profile)));
  const profile = chosen && withAbsolutePaths(host, homePath, chosen);

  const app = profile?.appId ? githubApp(host, endpoint, profile, target.repository) : undefined;
  const renew = app?.credential ?? (() => {
    if (profile && (hasOwnToken(profile) || !login)) return profileCredential(host, endpoint, profile);
    if (!login) return usualCredential(host, endpoint);
    return loginCredential(host, endpoint, { githubCliConfigDir: login }, `the login in ${login}`);
  });
  const credential = await renew();

  const expected: ClientParts["expected"] = [];
  if (expectedActor) expected.push({ actor: expectedActor, setBy: "publication.actor" });
  // The GitHub CLI falls back to the system's keyring, so even a profile's own token may be the human's.
  if (profile?.account) {
    const kind = profile.kind === "app" || app ? "app" : undefined;
    expected.push({ actor: { kind, handle: profile.account }, setBy: `the auth profile ${profile.id}` });
  }
  const api = withJiraVersion(endpoint, target, credential.user);
  return ServiceClient.open({ host, store, endpoint: api, credential, renew, observeActor: app?.actor, expected });
}

function isSameAccount(...names: [string | undefined, string | undefined]): boolean {
  const [one, other] = names.map((name) => name && fold(name).replace(/\[bot\]$/, ""));
  return Boolean(one) && one === other;
}

function withAbsolutePaths(host: Host, homePath: string, profile: AuthProfile): AuthProfile {
  const [githubCliConfigDir, privateKeyPath] = [profile.githubCliConfigDir, profile.privateKeyPath]
    .map((path) => path && resolvePortable(host, homePath, path.replace(/^~[/\\]/, "home:")));
  return { ...profile, githubCliConfigDir, privateKeyPath };
}

function withJiraVersion(endpoint: Endpoint, { deployment }: ServiceTarget, user?: string): Endpoint {
  if (endpoint.provider !== "jira") return endpoint;
  const isCloud = deployment ? deployment === "cloud" : isRunByAtlassian(endpoint.host) || user?.includes("@");
  return { ...endpoint, apiUrl: `${endpoint.apiUrl}/rest/api/${isCloud ? 3 : 2}` };
}
