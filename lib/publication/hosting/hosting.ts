import { Git, isRepository } from "../../git/git.ts";
import { type AuthProfile, loadHome } from "../../project/home.ts";
import type { Hosting } from "../../project/schemas/publication.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type Check, failed, passed, warned } from "../../system/check.ts";
import { NexusError } from "../../system/errors.ts";
import { fold } from "../../system/text/text.ts";
import { createOnce } from "../../trackers/github/requests.ts";
import type { ServiceClient } from "../../trackers/service/client.ts";
import { connect } from "../../trackers/service/connect.ts";
import type { DataOf, Rest } from "../../trackers/service/octokit.ts";
import { orMissing } from "../../trackers/service/replies.ts";
import { isSameUrl, readRemote } from "../remote.ts";
import { expectedRemotesOf, repositoryNameOf, serverOf } from "./names.ts";

export interface HostingReport {
  status: "passed" | "warning" | "blocked";
  /** `exists` is null if the service could not be asked. */
  repository: { namespace: string; name: string; exists: boolean | null; url: string | null };
  remotes: { name: string; role: string; expectedUrl: string; url: string | null }[];
  checks: Check[];
}

type Repository = DataOf<Rest["repos"]["get"]>;

/** Where the project's own repository is meant to be. */
interface Intent {
  hosting: Hosting;
  name: string;
  profiles: AuthProfile[];
  homeConfig: string;
  connectAs(authProfile: string | undefined): Promise<ServiceClient>;
}

async function intentOf(workspace: Workspace): Promise<Intent> {
  const { host, project } = workspace;
  const { hosting } = project.config;
  if (!hosting) {
    const hint = 'Add one, such as "hosting": {"provider": "github", "namespace": "OWNER"}.';
    throw new NexusError("no_hosting", `${project.configPath} has no hosting block.`, hint);
  }
  const name = repositoryNameOf(project, hosting);
  const { config: { authProfiles: profiles = [] }, configPath } = await loadHome(host);
  const server = serverOf(hosting, profiles);
  const repository = { owner: hosting.namespace, name };
  return {
    hosting,
    name,
    profiles,
    homeConfig: configPath,
    connectAs: (authProfile) => connect({ host }, { provider: "github", host: server, authProfile, repository }),
  };
}

async function findRepository({ octokit }: ServiceClient, { hosting, name }: Intent): Promise<Repository | undefined> {
  return (await orMissing(octokit.rest.repos.get({ owner: hosting.namespace, repo: name })))?.data;
}

/** Checks the hosting block against this machine and GitHub. It only reads. */
export async function checkHosting(workspace: Workspace): Promise<HostingReport> {
  const intent = await intentOf(workspace);
  const { hosting, name, profiles } = intent;
  const named = [
    ...new Set([hosting.authProfile, ...hosting.remotes.map((each) => each.authProfile ?? hosting.authProfile)]),
  ];
  const missing = named.filter((id) => id !== undefined && !profiles.some((profile) => profile.id === id));
  const checks = named.filter((id) => id !== undefined).map((id) =>
    missing.includes(id)
      ? failed(
        `authProfile:${id}`,
        `This machine has no auth profile ${id}. Add it to authProfiles in ${intent.homeConfig}.`,
      )
      : passed(`authProfile:${id}`, `This machine has the auth profile ${id}.`)
  );
  const repository: HostingReport["repository"] = { namespace: hosting.namespace, name, exists: null, url: null };
  for (const profile of named.filter((id) => !missing.includes(id))) {
    const isMain = profile === hosting.authProfile;
    const checkName = `permissions:${profile ?? "default"}`;
    try {
      const client = await intent.connectAs(profile);
      await client.verifyActor();
      const found = await findRepository(client, intent);
      if (isMain) Object.assign(repository, { exists: !!found, url: found?.html_url ?? null });
      if (isMain) checks.push(...repositoryChecks(intent, found));
      if (repository.exists !== false) checks.push(permissionCheck(checkName, (await client.actor()).handle, found));
    } catch (error) {
      if (!(error instanceof NexusError)) throw error;
      checks.push(failed(isMain ? "repository" : checkName, `${error.message} ${error.hint}`));
    }
  }
  const remotes = await readRemotes(workspace, intent);
  checks.push(...remotes.map(remoteCheck));
  let status: HostingReport["status"] = checks.some(({ warning }) => warning) ? "warning" : "passed";
  if (checks.some(({ status }) => status === "failed")) status = "blocked";
  return { status, repository, remotes, checks };
}

function repositoryChecks({ hosting, name }: Intent, found: Repository | undefined): Check[] {
  const fullName = `${hosting.namespace}/${name}`;
  if (!found) {
    const fix = hosting.provisioning.allowCreate
      ? "Run: dev-nexus project hosting create"
      : "Create it, or set hosting.provisioning.allowCreate.";
    return [failed("repository", `${fullName} does not exist, or this token may not see it. ${fix}`)];
  }
  const compare = (key: "visibility" | "defaultBranch", what: string, observed: string) =>
    observed === hosting.repository[key] ? passed(key, `The ${what} of ${fullName} is ${observed}.`) : failed(
      key,
      `The ${what} of ${fullName} is ${observed}, not ${
        hosting.repository[key]
      }. Change it on GitHub, or hosting.repository.${key}.`,
    );
  return [
    passed("repository", `${found.html_url} exists.`),
    compare("visibility", "visibility", found.visibility ?? (found.private ? "private" : "public")),
    compare("defaultBranch", "default branch", found.default_branch),
  ];
}

function permissionCheck(name: string, handle: string, found: Repository | undefined): Check {
  if (found?.archived) return failed(name, `The repository is archived, so ${handle} cannot push. Unarchive it.`);
  if (found?.permissions?.push) return passed(name, `${handle} may push.`);
  // An app's rights belong to its installation, and do not show here.
  if (found && handle.endsWith("[bot]")) {
    return warned(name, `${handle} can read the repository. To push, it needs write access to its contents.`);
  }
  return failed(
    name,
    `${handle} ${
      found ? "may read the repository, but not push" : "cannot see the repository"
    }. Give that account write access.`,
  );
}

function readRemotes({ host, project }: Workspace, { profiles }: Intent): Promise<HostingReport["remotes"]> {
  const git = isRepository(project.root) ? new Git(host, project.root) : undefined;
  return Promise.all(
    expectedRemotesOf(project, profiles).map(async ({ name, role, url }) => (
      { name, role, expectedUrl: url, url: git ? (await readRemote(git, name)).url : null }
    )),
  );
}

function remoteCheck({ name, expectedUrl, url }: HostingReport["remotes"][number]): Check {
  const checkName = `remote:${name}`;
  if (!url) return warned(checkName, `There is no remote ${name}. Run: git remote add ${name} ${expectedUrl}`);
  return isSameUrl(fold(url), fold(expectedUrl))
    ? passed(checkName, `The remote ${name} is ${url}.`)
    : failed(checkName, `The remote ${name} is ${url}. Run: git remote set-url ${name} ${expectedUrl}`);
}

export interface HostingCreation {
  created: boolean;
  repository: { namespace: string; name: string; url: string; defaultBranch: string };
  remotes: HostingReport["remotes"];
}

/** Makes the repository, empty, unless it exists. It changes no remote and pushes nothing. */
export async function createHosting(workspace: Workspace): Promise<HostingCreation> {
  const intent = await intentOf(workspace);
  const { hosting: { namespace, authProfile, provisioning, repository: { visibility, defaultBranch } }, name } = intent;
  if (!provisioning.allowCreate) {
    const hint = `Set hosting.provisioning.allowCreate in ${workspace.project.configPath}, or create it by hand.`;
    throw new NexusError("not_allowed", `The project does not allow DevNexus to create ${namespace}/${name}.`, hint);
  }
  const client = await intent.connectAs(authProfile);
  const findEarlier = () => findRepository(client, intent);
  const existing = await findEarlier();
  const isOwn = fold((await client.actor()).handle) === fold(namespace);
  if (!existing && isOwn && visibility === "internal") {
    const hint = "Choose private or public, or an organisation as the namespace.";
    throw new NexusError("unsupported", "Only an organisation's repository can be internal.", hint);
  }
  const { repos } = client.octokit.rest;
  // An organisation that has no internal repositories takes `private`, and must not fall back to public.
  const settings = { name, private: visibility !== "public" };
  // Octokit's types lack the value `internal`, which only enterprises have.
  const inOrganisation = { ...settings, org: namespace, visibility: visibility as "public" | "private" };
  const made = existing ??
    await (isOwn
      ? createOnce(client, repos.createForAuthenticatedUser, () => settings, findEarlier)
      : createOnce(client, repos.createInOrg, () => inOrganisation, findEarlier));
  const repository = { namespace, name, url: made.html_url, defaultBranch };
  return { created: !existing, repository, remotes: await readRemotes(workspace, intent) };
}
