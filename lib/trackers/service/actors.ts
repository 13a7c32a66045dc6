import type { Actor } from "../../project/schemas/publication.ts";
import { fold } from "../../system/text/text.ts";
import type { Provider } from "./endpoints.ts";
import type { Octokit } from "./octokit.ts";
import { isRefusal } from "./replies.ts";

/** The account that a token acts as. */
export interface ObservedActor {
  provider: Provider;
  /** The login; `<slug>[bot]` for a GitHub App; the e-mail address or account id on Jira Cloud. */
  handle: string;
  id: string | null;
}

/** An actor that names no provider is about the forge, and says nothing of Jira. */
export function actorAppliesTo(actor: Actor | null | undefined, provider: Provider): actor is Actor {
  if (!actor?.handle && !actor?.id) return false;
  return actor.provider ? fold(actor.provider) === provider : provider !== "jira";
}

export function actorMatches({ kind, handle, id }: Actor, observed: ObservedActor): boolean {
  const names = [observed.handle, ...observed.provider === "jira" && observed.id ? [observed.id] : []].map(fold);
  const isSameName = !handle || names.includes(fold(handle)) ||
    kind === "app" && names.includes(`${fold(handle)}[bot]`);
  // An installation token does not reveal its id, so only its name is compared.
  return isSameName && (!id || id === observed.id || Boolean(handle) && observed.id === null);
}

export async function githubActor({ rest, graphql }: Octokit): Promise<ObservedActor> {
  try {
    const { data: { login, id } } = await rest.users.getAuthenticated();
    return { provider: "github", handle: login, id: String(id) };
  } catch (error) {
    // An installation token, such as that of GitHub Actions, is no user.
    if (!isRefusal(error, 403)) throw error;
    const { viewer } = await graphql<{ viewer: { login: string } }>("query { viewer { login } }");
    return { provider: "github", handle: viewer.login, id: null };
  }
}
