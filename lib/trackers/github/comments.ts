import type { CommentThread } from "../remote/backend.ts";
import { refuseLonger } from "../remote/fit.ts";
import { forgeComment } from "../remote/forge-items.ts";
import { MARKER_LENGTH, withMarker, withoutMarker } from "../remote/markers.ts";
import type { ServiceClient } from "../service/client.ts";
import { type DataOf, FULL_PAGES, type Rest } from "../service/octokit.ts";
import { createOnce } from "./requests.ts";

export const LONGEST_TEXT = 65_536 - MARKER_LENGTH;

/** The comments of an issue or a pull request. */
export function githubComments(
  client: ServiceClient,
  issue: { owner: string; repo: string; issue_number: number },
): CommentThread {
  const { paginate, rest } = client.octokit;
  const all = () => paginate(rest.issues.listComments, { ...issue, ...FULL_PAGES });
  const shown = (raw: DataOf<Rest["issues"]["getComment"]>) =>
    forgeComment("github", raw, withoutMarker(raw.body), raw.user?.login);
  return {
    list: async () => (await all()).map(shown),

    async add(body) {
      refuseLonger(client.name, "comment", body, LONGEST_TEXT);
      const added = await createOnce(
        client,
        rest.issues.createComment,
        (marker) => ({ ...issue, body: withMarker(body, marker) }),
        async (marker) => (await all()).find(({ body }) => body?.includes(marker)),
      );
      return shown(added);
    },
  };
}
