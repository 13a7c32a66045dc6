import { resolve } from "node:path";
import { Git } from "../../git/git.ts";
import type { AuthProfile } from "../../project/home.ts";
import { NexusError } from "../../system/errors.ts";
import type { Environment, Host } from "../../system/host.ts";
import { type ProgramOutput, runInShell, runProgram } from "../../system/processes/programs.ts";
import { shellLine } from "../../system/processes/shell.ts";
import { type Endpoint, isNamedBy, isRunByGitHub, SERVICES } from "./endpoints.ts";

export interface Credential {
  token: string;
  /** With it, the token is sent as a password. */
  user?: string;
  /** Where it came from, for messages. */
  source: string;
  expiresAt?: string;
}

/** A helper that waits for a person must not hold up a loop for ever. */
const HELPER_TIMEOUT_MS = 60_000;
const JIRA_PREFIXES = ["JIRA", "ATLASSIAN"];
const GITHUB_VARIABLES = ["GH_TOKEN", "GITHUB_TOKEN"];
const ENTERPRISE_VARIABLES = ["GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN"];

export function tokenVariables({ provider, host }: Endpoint): string[] {
  if (provider === "github") return isRunByGitHub(host) ? GITHUB_VARIABLES : ENTERPRISE_VARIABLES;
  return provider === "gitlab" ? ["GITLAB_TOKEN", "GL_TOKEN", "GITLAB_ACCESS_TOKEN"] : ["JIRA_TOKEN"];
}

/** The credential of whoever runs the command. */
export async function usualCredential(host: Host, endpoint: Endpoint): Promise<Credential> {
  const { provider } = endpoint;
  const found = fromVariables(host.env, tokenVariables(endpoint)) ??
    (provider === "jira" ? fromJiraVariables(host.env) : undefined) ??
    (provider === "github" ? await fromGitHubCli(host, endpoint) : undefined) ??
    await fromGit(host, endpoint) ??
    // Last, since on a machine that uses both, these hold the token for github.com.
    (provider === "github" && isNamedBy(endpoint, host.env.GH_HOST)
      ? fromVariables(host.env, GITHUB_VARIABLES)
      : undefined);
  if (found) return found;
  const fixes = {
    github: `Set ${tokenVariables(endpoint)[0]}, or run: gh auth login --hostname ${endpoint.host}`,
    gitlab: "Set GITLAB_TOKEN to a token with the scope api.",
    jira: "Set JIRA_EMAIL and JIRA_API_TOKEN for Jira Cloud, or JIRA_TOKEN for Data Center.",
  };
  const [lone] = provider === "jira" ? JIRA_PREFIXES.filter((prefix) => host.env[`${prefix}_API_TOKEN`]?.trim()) : [];
  if (lone) {
    const fix = `Set it to the address of the token's account. A Data Center token belongs in JIRA_TOKEN.`;
    throw new NexusError("no_credentials", `${lone}_API_TOKEN is set, but ${lone}_EMAIL is not.`, fix);
  }
  const message = `No ${SERVICES[provider].title} token for ${endpoint.host} was found.`;
  throw new NexusError("no_credentials", message, fixes[provider]);
}

export function isBot({ kind }: AuthProfile): boolean {
  return kind === "automation" || kind === "app";
}

export function hasOwnToken(profile: AuthProfile): boolean {
  const { tokenVariable, tokenCommand, githubCliConfigDir, command, appId } = profile;
  return Boolean(tokenVariable ?? tokenCommand ?? githubCliConfigDir ?? command ?? appId);
}

/** The credential from the source that a profile names, and from no other. Its paths must be absolute. */
export async function profileCredential(host: Host, endpoint: Endpoint, profile: AuthProfile): Promise<Credential> {
  const { id, tokenVariable, tokenCommand, githubCliConfigDir, command, email } = profile;
  if (!hasOwnToken(profile) && !isBot(profile)) return usualCredential(host, endpoint);
  const source = `the auth profile ${id}`;
  const required = (token: string | undefined, cause: string, fix: string) => {
    if (token) return { token, source, user: email };
    throw new NexusError("no_credentials", `There is no token for ${source}: ${cause}. No other is tried.`, fix);
  };
  if (tokenVariable) {
    // Anything but a usual name may be the token itself, pasted there, and is not shown.
    const [cause, fix] = /^[A-Z_][A-Z\d_]*$/.test(tokenVariable)
      ? [`${tokenVariable} is not set`, "Set it."]
      : ["its tokenVariable names no variable that is set", "Give the variable's name, without $, and not the token."];
    return required(host.env[tokenVariable]?.trim(), cause, fix);
  }
  if (tokenCommand) {
    const token = await outputOf(
      runInShell(host.platform, tokenCommand, { env: host.env, timeoutMs: HELPER_TIMEOUT_MS }),
    );
    return required(token, "its tokenCommand failed or printed nothing", "Run that command yourself to see why.");
  }
  if (githubCliConfigDir || command) return loginCredential(host, endpoint, { githubCliConfigDir, command }, source);
  const fix = "Give it a tokenVariable, tokenCommand or githubCliConfigDir, or an appId and privateKeyPath.";
  return required(undefined, "it names no source for one", fix);
}

/** The token of a separate login of the GitHub CLI. */
export async function loginCredential(
  host: Host,
  endpoint: Endpoint,
  { githubCliConfigDir: folder, command }: Pick<AuthProfile, "githubCliConfigDir" | "command">,
  source: string,
): Promise<Credential> {
  // These would outrank the login in the folder.
  const inherited = Object.entries(host.env).filter(([name]) =>
    ![...GITHUB_VARIABLES, ...ENTERPRISE_VARIABLES].includes(name.toUpperCase())
  );
  const env = { ...Object.fromEntries(inherited), ...folder && { GH_CONFIG_DIR: resolve(host.cwd, folder) } };
  const found = await fromGitHubCli({ ...host, env }, endpoint, command);
  if (found) return { ...found, source };
  throw new NexusError(
    "no_credentials",
    `There is no token for ${source}: the GitHub CLI has no such login for ${endpoint.host}. No other is tried.`,
    `Run: ${folder ? `GH_CONFIG_DIR=${folder} ` : ""}${command ?? "gh"} auth login --hostname ${endpoint.host}`,
  );
}

function fromVariables(env: Environment, names: string[]): Credential | undefined {
  const source = names.find((name) => env[name]?.trim());
  return source ? { token: env[source].trim(), source } : undefined;
}

function fromJiraVariables(env: Environment): Credential | undefined {
  for (const prefix of JIRA_PREFIXES) {
    const [user, found] = [env[`${prefix}_EMAIL`]?.trim(), fromVariables(env, [`${prefix}_API_TOKEN`])];
    if (user && found) return { ...found, user };
  }
}

async function fromGitHubCli(host: Host, endpoint: Endpoint, wrapper?: string): Promise<Credential | undefined> {
  const args = ["auth", "token", "--hostname", endpoint.host];
  const options = { env: host.env, timeoutMs: HELPER_TIMEOUT_MS };
  const token = await outputOf(
    wrapper
      ? runInShell(host.platform, `${wrapper} ${shellLine(args, host.platform)}`, options)
      : runProgram(["gh", ...args], options),
  );
  return token ? { token, source: "gh auth token" } : undefined;
}

async function fromGit(host: Host, endpoint: Endpoint): Promise<Credential | undefined> {
  const input = `protocol=${new URL(endpoint.apiUrl).protocol.slice(0, -1)}\nhost=${endpoint.host}\n\n`;
  const env = { GIT_ASKPASS: "", SSH_ASKPASS: "", GCM_INTERACTIVE: "never" };
  const output = await outputOf(
    new Git(host, host.cwd).runForStatus(["credential", "fill"], { input, env, timeoutMs: HELPER_TIMEOUT_MS }),
  );
  const [token, user] = ["password", "username"].map((key) => output?.match(new RegExp(`^${key}=(.+)$`, "m"))?.[1]);
  if (token) return { token, user: endpoint.provider === "jira" ? user : undefined, source: "git credential fill" };
}

/** What the program says on failure is never shown, as it may hold a secret. */
async function outputOf(running: Promise<ProgramOutput>): Promise<string | undefined> {
  try {
    const { code, stdout } = await running;
    return code === 0 ? stdout.trim() : undefined;
  } catch (error) {
    if (!(error instanceof NexusError)) throw error;
  }
}

export function authHeaders({ provider }: Endpoint, { token, user, source }: Credential): Record<string, string> {
  if (user) {
    const pair = new TextEncoder().encode(`${user}:${token}`);
    return { authorization: `Basic ${btoa(String.fromCharCode(...pair))}` };
  }
  if (!/^[!-~]+$/.test(token)) {
    const message = `The token from ${source} holds spaces, line ends or other characters that no token has.`;
    throw new NexusError("no_credentials", message, "Give the token alone.");
  }
  // GitLab takes OAuth tokens, which Git's credential helpers often hold, only as Bearer.
  return provider === "gitlab" && source !== "git credential fill"
    ? { "private-token": token }
    : { authorization: `Bearer ${token}` };
}
