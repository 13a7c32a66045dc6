import { NexusError } from "../../system/errors.ts";
import type { CommentThread } from "../remote/backend.ts";
import { refuseLonger } from "../remote/fit.ts";
import { forgeComment } from "../remote/forge-items.ts";
import { findMarked, MARKER_LENGTH, withMarker, withoutMarker } from "../remote/markers.ts";
import type { ServiceClient } from "../service/client.ts";
import { asWritten, withoutQuickActions } from "./text.ts";

interface Note {
  id: number;
  body: string;
  system: boolean;
  author?: { username: string };
  created_at: string;
  updated_at: string;
}

/** The notes that people wrote at `/projects/NUMBER/issues/IID` or `/projects/NUMBER/merge_requests/IID`. */
export function gitlabComments(client: ServiceClient, parentPath: string): CommentThread {
  const path = `${parentPath}/notes`;
  const notes = (sort: string) => client.each<Note>(path, { order_by: "created_at", sort });
  const shown = (raw: Note) => forgeComment("gitlab", raw, asWritten(withoutMarker(raw.body)), raw.author?.username);
  return {
    list: async () => (await Array.fromAsync(notes("asc"))).filter(({ system }) => !system).map(shown),

    async add(text) {
      const body = withoutQuickActions(text);
      refuseLonger(client.name, "comment", body, 1_000_000 - MARKER_LENGTH);
      const added = await client.create({
        path,
        body: (marker) => ({ body: withMarker(body, marker) }),
        findEarlier: (marker, sentAt) => findMarked(notes("desc"), ({ body }) => body, marker, sentAt),
      });
      if (added?.id) return shown(added);
      const message = `${client.name} took the comment for a command, and did not store it.`;
      throw new NexusError("change_dropped", message, "Look at what has changed there, and reword the comment.");
    },
  };
}
