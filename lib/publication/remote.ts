import { type Git, type GitOptions, withoutCredentials } from "../git/git.ts";
import { expandVariables } from "../project/portable-paths.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Environment } from "../system/host.ts";
import type { Owner } from "../worktrees/subject.ts";

const FETCH_TIMEOUT_MS = 120_000;

/** They outrank the login in `GH_CONFIG_DIR`, also where `gh` is Git's credential helper. */
const GH_TOKENS = ["GH_TOKEN", "GITHUB_TOKEN", "GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN"];

/** The policy's `commandEnvironment`, with portable paths expanded. It can name programs, so no status uses it. */
export function publicationEnvironment({ host, project }: Workspace, { publication }: Owner): Environment {
  const { commandEnvironment } = publication;
  const outranking = commandEnvironment.GH_CONFIG_DIR ? GH_TOKENS.map((name) => [name, ""]) : [];
  return { ...Object.fromEntries(outranking), ...expandVariables(host, project.root, commandEnvironment) };
}

export interface Remote {
  url: string | null;
  /** Git pushes to each of them. */
  pushUrls: string[];
}

/** The URLs that Git would really use, after `insteadOf` and the like, and without credentials. */
export async function readRemote(git: Git, name: string, options?: GitOptions): Promise<Remote> {
  const [url, pushUrls] = await Promise.all(
    [[], ["--push", "--all"]].map((flags) => git.runOrNull(["remote", "get-url", ...flags, "--", name], options)),
  );
  return { url: url && withoutCredentials(url), pushUrls: pushUrls?.split("\n").map(withoutCredentials) ?? [] };
}

/** Git settings that add `.git` to those of the remote's URLs that are on `origin` and lack it. */
export async function gitSuffixSettings(
  git: Git,
  name: string,
  origin: string,
  options?: GitOptions,
): Promise<[key: string, value: string][]> {
  const configured = async (key: string) =>
    (await git.runOrNull(["config", "--get-all", `remote.${name}.${key}`], options))?.split("\n") ?? [];
  const [{ url, pushUrls }, urls, ownPushUrls] = await Promise.all([
    readRemote(git, name, options),
    configured("url"),
    configured("pushurl"),
  ]);
  // Git rewrites a URL only once, so each rule starts from the URL as it is configured.
  const rules = (key: string, written: string | undefined, used: string | null): [string, string][] => {
    if (!written || !used || URL.parse(used)?.origin !== origin || /\.git\/*$/.test(used)) return [];
    // A rule matches by prefix, so the URL that has `.git` already needs a longer one.
    return [written, `${written}.git`].map((from) => [`url.${used.replace(/\/*$/, ".git")}.${key}`, from]);
  };
  return [
    ...rules("insteadOf", urls[0], url),
    ...pushUrls.flatMap((used, index) =>
      ownPushUrls.length > 0 ? rules("insteadOf", ownPushUrls[index], used) : rules("pushInsteadOf", urls[index], used)
    ),
  ];
}

/** Updates what is known of the remote's branches, or of one. No local branch moves. */
export async function fetchFrom(
  git: Git,
  remote: string,
  { branch = "*", ...options }: { branch?: string } & Pick<GitOptions, "env" | "signal"> = {},
): Promise<void> {
  const flags = ["--quiet", "--no-tags", "--no-write-fetch-head", "--no-recurse-submodules", "--refmap="];
  const refspec = `+refs/heads/${branch}:refs/remotes/${remote}/${branch}`;
  await git.runOrThrow(["fetch", ...flags, "--", remote, refspec], { ...options, timeoutMs: FETCH_TIMEOUT_MS });
}

export interface RemoteAddress {
  protocol: "ssh" | "http" | "other";
  /** For SSH, the name as written, which may be an alias. For HTTP, with its port. */
  host: string;
  /** Without a leading slash or `.git`. */
  path: string;
}

/** Null for a path on this machine. */
export function parseRemoteUrl(text: string): RemoteAddress | null {
  const plain = (path: string) => path.replace(/^\/+/, "").replace(/(\.git)?\/*$/, "");
  if (!text.includes("://")) {
    // One letter before the colon is a Windows drive.
    const [, host, path] = text.match(/^(?:[^@/]+@)?([^/:\\]{2,}):(.*)$/) ?? [];
    return host ? { protocol: "ssh", host: host.toLowerCase(), path: plain(path) } : null;
  }
  const url = URL.parse(text);
  if (!url?.host) return null;
  const protocol = url.protocol.includes("ssh") ? "ssh" : /^https?:$/.test(url.protocol) ? "http" : "other";
  return { protocol, host: (protocol === "http" ? url.host : url.hostname).toLowerCase(), path: plain(url.pathname) };
}

/** Credentials, a last slash and `.git` make no difference to a server. */
export function isSameUrl(one: string, other: string): boolean {
  const plain = (url: string) => withoutCredentials(url).replace(parseRemoteUrl(url) ? /(\.git)?\/*$/ : /\/*$/, "");
  return plain(one) === plain(other);
}
