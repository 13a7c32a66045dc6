import { Git, isRepository } from "../../git/git.ts";
import { type AuthProfile, loadHome } from "../../project/home.ts";
import type { Project } from "../../project/project.ts";
import { expectedRemotesOf } from "../../publication/hosting/names.ts";
import { isSameUrl, readRemote } from "../../publication/remote.ts";
import { explain } from "../../system/errors.ts";
import type { Host } from "../../system/host.ts";
import { fold } from "../../system/text/text.ts";
import { blocked, type Finding, fine, warning } from "../findings.ts";

/** Whether this machine has the auth profiles and remotes that the config names. No service is asked. */
export async function hostingFindings(host: Host, project: Project): Promise<Finding[]> {
  const { hosting } = project.config;
  const ids = [
    hosting?.authProfile,
    ...hosting?.remotes.map(({ authProfile }) => authProfile) ?? [],
    ...project.components.map(({ workTracking: its }) => its && "authProfile" in its ? its.authProfile : undefined),
  ].filter((id) => id !== undefined);
  if (!hosting && ids.length === 0) return [];
  try {
    const { config: { authProfiles = [] }, configPath } = await loadHome(host);
    const profileFindings = [...new Set(ids)].map((id) =>
      authProfiles.some((profile) => profile.id === id)
        ? fine(`auth-profile-${id}`, `This machine has the auth profile ${id}.`)
        : warning(
          `auth-profile-${id}`,
          `This machine has no auth profile ${id}.`,
          `Add it to authProfiles in ${configPath}.`,
        )
    );
    return [...profileFindings, ...await remoteFindings(host, project, authProfiles)];
  } catch (error) {
    const { message, hint } = explain(error);
    return [blocked("hosting-remotes", message, hint)];
  }
}

function remoteFindings(host: Host, project: Project, profiles: AuthProfile[]): Promise<Finding[]> {
  const expected = isRepository(project.root) ? expectedRemotesOf(project, profiles) : [];
  return Promise.all(expected.map(async ({ name, url: wanted }) => {
    const id = `hosting-remote-${name}`;
    const { url } = await readRemote(new Git(host, project.root), name);
    if (!url) return warning(id, `There is no remote ${name}.`, `Run: git remote add ${name} ${wanted}`);
    return isSameUrl(fold(url), fold(wanted))
      ? fine(id, `The remote ${name} is ${url}.`)
      : warning(id, `The remote ${name} is ${url}, not ${wanted}.`, `Run: git remote set-url ${name} ${wanted}`);
  }));
}
