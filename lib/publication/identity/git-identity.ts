import { Git } from "../../git/git.ts";
import type { Component } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import type { Environment } from "../../system/host.ts";
import type { Owner } from "../../worktrees/subject.ts";
import { gitSuffixSettings, publicationEnvironment } from "../remote.ts";

/**
 * The environment in which Git talks to `url`. Over HTTPS, a credential helper would sign in as whoever uses this
 * machine, so where the policy names an actor, Git is handed that actor's verified token, for that server alone.
 */
export async function gitEnvironment(
  workspace: Workspace,
  component: Component,
  owner: Owner,
  url: string | null,
): Promise<Environment> {
  const env = publicationEnvironment(workspace, owner);
  const { actor } = owner.publication;
  if (!actor || !url || !/^https?:\/\//.test(url)) return env;
  const [{ forgeAddress }, { serviceTargetOf }, { connectComponent }, { actorAppliesTo }] = await Promise.all([
    import("../forges/address.ts"),
    import("../forges/forge.ts"),
    import("../../trackers/service/connect.ts"),
    import("../../trackers/service/actors.ts"),
  ]);
  const address = await forgeAddress(workspace, component, owner, url);
  if (!address || !actorAppliesTo(actor, address.provider)) return env;
  const client = await connectComponent(
    workspace,
    { ...component, publication: owner.publication },
    serviceTargetOf(address),
  );
  const { origin } = new URL(url);
  if (origin !== `${new URL(client.endpoint.apiUrl).protocol}//${client.endpoint.host}`) return env;

  const user = address.provider === "github" ? "x-access-token" : "oauth2";
  const settings = [
    // An empty value clears what Git's own config has set.
    ["credential.helper", ""],
    [`http.${origin}/.extraHeader`, ""],
    [`http.${origin}/.extraHeader`, `Authorization: Basic ${btoa(`${user}:${await client.token()}`)}`],
    // Git would send the token on to wherever it is redirected. GitLab redirects every URL that lacks `.git`.
    ["http.followRedirects", "false"],
    ...address.provider === "gitlab"
      ? await gitSuffixSettings(new Git(workspace.host, owner.sourceRoot), owner.publication.remote, origin, { env })
      : [],
  ];
  const first = Number({ ...workspace.host.env, ...env }.GIT_CONFIG_COUNT ?? 0);
  const variables = settings.flatMap(([key, value], index) => [
    [`GIT_CONFIG_KEY_${first + index}`, key],
    [`GIT_CONFIG_VALUE_${first + index}`, value],
  ]);
  return { ...env, ...Object.fromEntries(variables), GIT_CONFIG_COUNT: String(first + settings.length) };
}
