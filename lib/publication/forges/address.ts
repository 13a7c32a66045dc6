import { type AuthProfile, loadHome } from "../../project/home.ts";
import type { Component } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { endpointOf, SERVICES } from "../../trackers/service/endpoints.ts";
import type { Owner } from "../../worktrees/subject.ts";
import { parseRemoteUrl, type RemoteAddress } from "../remote.ts";

const FORGES = ["github", "gitlab"] as const;

/** A repository on GitHub or GitLab. */
export interface ForgeAddress {
  provider: typeof FORGES[number];
  /** As in `workTracking.host`. */
  host?: string;
  /** `owner/name`, or GitLab's path or id. */
  path: string;
}

type Server = Omit<ForgeAddress, "path"> & { sshHost?: string };

export function trackerAddress({ workTracking }: Component): ForgeAddress | null {
  if (workTracking?.provider !== "github" && workTracking?.provider !== "gitlab") return null;
  const { provider, host, repository } = workTracking;
  return { provider, host, path: "id" in repository ? repository.id : `${repository.owner}/${repository.name}` };
}

/** The repository behind a remote's URL if it is on a known forge, else the one that has the component's issues. */
export async function forgeAddress(
  { host }: Workspace,
  component: Component,
  owner: Owner,
  url: string | null,
): Promise<ForgeAddress | null> {
  const tracker = trackerAddress(component);
  const remote = url === null ? null : parseRemoteUrl(url);
  const fallback = owner.sourceRoot === component.sourceRoot ? tracker : null;
  if (!remote) return fallback;
  const profiles: AuthProfile[] = (await loadHome(host)).config.authProfiles ?? [];
  const servers: Server[] = [
    ...tracker ? [tracker] : [],
    ...profiles.filter((profile): profile is AuthProfile & Server => profile.provider !== "jira"),
    ...FORGES.flatMap((
      provider,
    ) => [{ provider, host: host.env[SERVICES[provider].hostVariable] || undefined }, { provider }]),
  ];
  const server = servers.find((each) => serves(each, remote));
  if (server) return { provider: server.provider, host: server.host, path: pathBelow(server, remote) };
  // An SSH alias does not identify its server, but the policy's actor may name the provider.
  const { sshHostAlias, actor } = owner.publication;
  const provider = FORGES.find((name) => name === actor?.provider?.toLowerCase());
  const isAlias = provider && sshHostAlias?.toLowerCase() === remote.host;
  return isAlias
    ? { provider, host: tracker?.provider === provider ? tracker.host : undefined, path: remote.path }
    : fallback;
}

function serves(server: Server, remote: RemoteAddress): boolean {
  const { host } = endpointOf(server.provider, server.host);
  if (remote.protocol !== "ssh") return remote.host === host;
  const name = host.replace(/:\d+$/, "");
  // `github.com-bot` is the usual way to name an alias.
  const isAlias = remote.host.startsWith(`${name}-`) && !remote.host.slice(name.length).includes(".");
  return isAlias || [name, `ssh.${name}`, server.sshHost?.toLowerCase()].includes(remote.host);
}

/** A GitLab may be served below a path, which is then no part of a project's name. */
function pathBelow({ provider, host }: Server, { protocol, path }: RemoteAddress): string {
  const base = new URL(endpointOf(provider, host).apiUrl).pathname.replace(/api\/v\d$/, "").slice(1);
  return protocol === "http" && path.startsWith(base) ? path.slice(base.length) : path;
}
