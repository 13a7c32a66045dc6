import type { Comment } from "../../store/records.ts";
import type { CommentThread } from "../remote/backend.ts";
import { isoTime } from "../remote/forge-items.ts";
import { route, type ServiceClient } from "../service/client.ts";
import { type JiraUser, markerProperties, nameOf } from "./issues.ts";
import { fromJiraText, type JiraText, toJiraText } from "./text.ts";

interface JiraComment {
  id: string;
  body: JiraText;
  author?: JiraUser;
  created: string;
  updated: string;
  properties?: unknown;
}

function shown({ id, body, author, created, updated }: JiraComment): Comment {
  return {
    id: `jira-comment-${id}`,
    body: fromJiraText(body),
    author: author ? nameOf(author) : null,
    createdAt: isoTime(created),
    updatedAt: isoTime(updated),
    externalRef: { provider: "jira", itemId: id },
  };
}

/** The comments of the issue with this key, as Markdown. */
export function jiraComments(client: ServiceClient, key: string): CommentThread {
  const path = route`/issue/${key}/comment`;

  async function all(expand?: string): Promise<JiraComment[]> {
    for (const found: JiraComment[] = [];;) {
      const query = { startAt: found.length, maxResults: 100, orderBy: "created", expand };
      const { comments, total } = await client.get<{ comments: JiraComment[]; total: number }>(path, query);
      if (found.push(...comments) >= total || comments.length === 0) return found;
    }
  }

  return {
    list: async () => (await all()).map(shown),

    async add(markdown) {
      const body = toJiraText(client, "comment", markdown);
      const added = await client.create({
        path,
        body: (marker) => ({ body, properties: markerProperties(client, marker) }),
        findEarlier: async (marker) =>
          (await all("properties")).find(({ properties }) => JSON.stringify(properties ?? "").includes(marker)),
        mayMiss: true,
      });
      return shown(added);
    },
  };
}
