import type { CommentThread } from "../remote/backend.ts";
import { refuseLonger } from "../remote/fit.ts";
import { forgeComment } from "../remote/forge-items.ts";
import { MARKER_LENGTH, withMarker, withoutMarker } from "../remote/markers.ts";
import type { ServiceClient } from "../service/client.ts";

export const LONGEST_TEXT = 65_536 - MARKER_LENGTH;

interface GitHubComment {
  id: number;
  body?: string;
  user: { login: string } | null;
  created_at: string;
  updated_at: string;
}

/** The comments at `/repos/OWNER/NAME/issues/NUMBER`, which may be a pull request. */
export function githubComments(client: ServiceClient, issuePath: string): CommentThread {
  const path = `${issuePath}/comments`;
  const shown = (raw: GitHubComment) => forgeComment("github", raw, withoutMarker(raw.body), raw.user?.login);
  return {
    list: async () => (await client.all<GitHubComment>(path)).map(shown),

    async add(body) {
      refuseLonger(client.name, "comment", body, LONGEST_TEXT);
      const added = await client.create({
        path,
        body: (marker) => ({ body: withMarker(body, marker) }),
        findEarlier: async (marker) =>
          (await client.all<GitHubComment>(path)).find(({ body }) => body?.includes(marker)),
      });
      return shown(added);
    },
  };
}
