import type { AuthProfile } from "../../project/home.ts";
import type { Project } from "../../project/project.ts";
import type { Hosting } from "../../project/schemas/publication.ts";
import { NexusError } from "../../system/errors.ts";
import { slug } from "../../system/text/text.ts";
import { endpointOf } from "../../trackers/service/endpoints.ts";

export function repositoryNameOf(project: Project, hosting: Hosting): string {
  const values = new Map(Object.entries({
    projectId: project.id,
    projectName: project.name,
    projectNameSlug: slug(project.name),
    projectSlug: slug(project.id),
  }));
  const name = hosting.repository.name ??
    hosting.repository.nameTemplate.replace(/\{(\w+)\}/g, (whole, key) => values.get(key) ?? whole);
  // GitHub would silently change any other character, and the repository would never be found.
  if (!/^[\w.-]{1,100}$/.test(name)) {
    const hint = `Use letters, digits and _ . - in hosting.repository. A template takes {${
      [...values.keys()].join("}, {")
    }}.`;
    throw new NexusError("invalid_config", `"${name}" cannot be the name of a GitHub repository.`, hint);
  }
  return name;
}

/** Undefined for github.com. */
export function serverOf(hosting: Hosting, profiles: AuthProfile[]): string | undefined {
  return profiles.find(({ id }) => id === hosting.authProfile)?.host ?? hosting.remotes.find(({ host }) => host)?.host;
}

/** The remotes that the hosting block asks of the project's own repository. */
export function expectedRemotesOf(
  project: Project,
  profiles: AuthProfile[],
): { name: string; role: string; url: string }[] {
  const { hosting } = project.config;
  if (!hosting) return [];
  const path = `${hosting.namespace}/${repositoryNameOf(project, hosting)}.git`;
  return hosting.remotes.map((remote) => {
    const profile = profiles.find(({ id }) => id === (remote.authProfile ?? hosting.authProfile));
    const server = endpointOf("github", remote.host ?? profile?.host ?? serverOf(hosting, profiles)).host;
    const url = remote.protocol === "https"
      ? `https://${server}/${path}`
      : `git@${remote.sshHost ?? profile?.sshHost ?? server.replace(/:\d+$/, "")}:${path}`;
    return { name: remote.name, role: remote.role, url };
  });
}
