import type { AuthProfile } from "../../project/home.ts";
import { NexusError } from "../../system/errors.ts";
import type { Environment } from "../../system/host.ts";
import { quoted } from "../../system/text/text.ts";

export type Provider = AuthProfile["provider"];

export const SERVICES = {
  github: { title: "GitHub", publicHost: "github.com", hostVariable: "GH_HOST" },
  gitlab: { title: "GitLab", publicHost: "gitlab.com", hostVariable: "GITLAB_HOST" },
  jira: { title: "Jira", publicHost: undefined, hostVariable: "JIRA_HOST" },
} as const;

/** One server of a service. */
export interface Endpoint {
  provider: Provider;
  /** With its port, if that is not the usual one. */
  host: string;
  /** What paths are appended to. Jira's lacks `/rest/api/N`, which depends on the deployment. */
  apiUrl: string;
}

/** Reads a `host` setting: a host name or a URL. */
export function endpointOf(provider: Provider, given: string | undefined = SERVICES[provider].publicHost): Endpoint {
  const url = parseHost(provider, given ?? "");
  const base = url.origin + url.pathname.replace(/\/+$/, "");
  const at = (apiUrl: string, host = url.host) => ({ provider, host, apiUrl });
  if (provider === "gitlab") return at(`${base.replace(/\/api\/v4$/, "")}/api/v4`);
  if (provider === "jira") return at(base.replace(/\/rest\/api\/[23]$/, ""));
  const site = url.host.replace(/^api\./, "");
  if (isRunByGitHub(site)) return at(`https://api.${site}`, site);
  return at(given!.includes("://") ? base : `${url.origin}/api/v3`);
}

/** As opposed to an Enterprise Server. */
export function isRunByGitHub(host: string): boolean {
  return host === "github.com" || /^[^.]+\.ghe\.com$/.test(host);
}

export function isRunByAtlassian(host: string): boolean {
  return /\.(atlassian\.net|jira\.com)$|^api\.atlassian\.com$/.test(host);
}

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

export function graphqlUrl({ apiUrl }: Endpoint): string {
  return `${apiUrl.replace(/\/api\/v3$/, "/api")}/graphql`;
}

function parseHost(provider: Provider, given: string): URL {
  const url = URL.parse(given.includes("://") ? given : `https://${given}`);
  const refuse = (cause: string, fix: string) =>
    new NexusError("invalid_host", `The ${SERVICES[provider].title} host ${cause}.`, fix);
  if (/[@?#]/.test(given)) {
    throw refuse("holds a user name, password or query", "Give only the host's name or its base URL.");
  }
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw refuse(`${quoted(given)} is no host name or URL`, "Write it like git.example.com.");
  }
  if (url.protocol === "http:" && !isLoopback(url)) {
    throw refuse(`${quoted(given)} would get a token without encryption`, "Use https://. Only loopback may use HTTP.");
  }
  return url;
}

/** Whether a variable or an auth profile that says `name` means this server. */
export function isNamedBy(endpoint: Endpoint, name: string | undefined): boolean {
  if (!name) return false;
  const named = endpointOf(endpoint.provider, name);
  // Many Jira sites share api.atlassian.com, and differ only in the path.
  const path = ({ apiUrl }: Endpoint) => new URL(apiUrl).pathname;
  const pathFits = endpoint.provider !== "jira" || ["/", path(endpoint)].includes(path(named));
  return named.host === endpoint.host && pathFits;
}

export function isProfileFor(endpoint: Endpoint, { provider, host }: AuthProfile): boolean {
  return provider === endpoint.provider && isNamedBy(endpoint, host ?? SERVICES[provider].publicHost);
}

/** A project's config may come from anyone, so only this machine can say where else a token may go. */
export function refuseUnnamedHost(endpoint: Endpoint, env: Environment, profiles: AuthProfile[]): void {
  const { title, publicHost, hostVariable } = SERVICES[endpoint.provider];
  if (endpoint.host === publicHost || profiles.some((profile) => isProfileFor(endpoint, profile))) return;
  if (isNamedBy(endpoint, env[hostVariable])) return;
  throw new NexusError(
    "untrusted_host",
    `This machine does not name ${endpoint.host} as a ${title} host, so nothing was sent there.`,
    `If you trust it with your token, set ${hostVariable}=${endpoint.host}, or add an auth profile with that host.`,
  );
}
