import { fold } from "../../system/text/text.ts";
import type { ServiceClient } from "../../trackers/service/client.ts";
import { isRefusal } from "../../trackers/service/replies.ts";
import type { Author, Forge } from "../forges/forge.ts";

/** Decides whose comments count, since anyone may comment on a public issue. */
export class WriteAccess {
  readonly #known = new Map<string, Promise<boolean>>();
  readonly #refused = new Set<string>();

  constructor(
    readonly client: ServiceClient,
    readonly lookUp: (author: string) => Promise<boolean>,
    readonly warnings: string[],
  ) {}

  async isSelf(author: string | null): Promise<boolean> {
    const { handle, id, provider } = await this.client.actor();
    return author !== null && (fold(author) === fold(handle) || (provider === "jira" && author === id));
  }

  async mayApprove(author: string | null): Promise<boolean> {
    if (author === null) return false;
    // An app is not listed as a collaborator, but ours was installed by someone with write access.
    if (author.endsWith("[bot]") && await this.isSelf(author)) return true;
    if (!this.#known.has(author)) {
      this.#known.set(
        author,
        this.lookUp(author).catch((error) => {
          if (!isRefusal(error, 403)) throw error;
          this.#refused.add(author);
          this.warnings.push(`${this.client.name} does not tell this token whether ${author} has write access.`);
          return false;
        }),
      );
    }
    return this.#known.get(author)!;
  }

  /** Like `mayApprove`, but it tells a refusal to answer from a no. */
  async rightsOf(author: string | null): Promise<Pick<Author, "hasWriteAccess" | "isAccessUnknown">> {
    const hasWriteAccess = await this.mayApprove(author);
    return { hasWriteAccess, ...author !== null && this.#refused.has(author) && { isAccessUnknown: true } };
  }

  async mayRecord(author: string | null): Promise<boolean> {
    return await this.isSelf(author) || this.mayApprove(author);
  }
}

export function forgeAccess(forge: Forge, warnings: string[]): WriteAccess {
  return new WriteAccess(forge.client, forge.hasWriteAccess, warnings);
}

/** Jira shows another user's permissions only to administrators. Whoever can be assigned issues works on the project. */
export function jiraAccess(client: ServiceClient, project: string, warnings: string[]): WriteAccess {
  const [parameter, key] = client.isJiraCloud ? ["accountId", "accountId"] : ["username", "name"];
  return new WriteAccess(client, async (author) => {
    const users = await client.get<Record<string, string>[]>("/user/assignable/search", {
      project,
      [parameter]: author,
    });
    // The search also finds names that only start alike.
    return users.some((user) => user[key] === author);
  }, warnings);
}
