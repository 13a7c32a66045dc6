import { msBetween } from "../../system/time.ts";

// A marker is a hidden Markdown comment that identifies a write whose reply was lost.
const MARKER = /\s*<!-- dev-nexus:[0-9a-f-]{36} -->\s*$/;
const CLOCK_SLACK_MS = 600_000;
const FEWEST_LOOKED_AT = 100;

export const MARKER_LENGTH = withMarker("x", crypto.randomUUID()).length - 1;

export function withMarker(text: string | null | undefined, marker: string): string {
  return `${text ? `${text}\n\n` : ""}<!-- dev-nexus:${marker} -->`;
}

export function withoutMarker(text: string | null | undefined): string {
  const start = text?.lastIndexOf("<!-- dev-nexus:") ?? -1;
  if (start < 0 || !MARKER.test(text!.slice(start, start + 100))) return text ?? "";
  return text!.slice(0, start).replace(/\r?\n\r?\n$/, "");
}

/** Looks through a list, newest first, as far back as a write that was sent at `sentAt` can lie. */
export async function findMarked<Entry extends { created_at: string }>(
  newestFirst: AsyncIterable<Entry>,
  textOf: (entry: Entry) => string | null | undefined,
  marker: string,
  sentAt: string,
): Promise<Entry | undefined> {
  let seen = 0;
  for await (const entry of newestFirst) {
    if (textOf(entry)?.includes(marker)) return entry;
    if (++seen >= FEWEST_LOOKED_AT && msBetween(entry.created_at, sentAt) > CLOCK_SLACK_MS) return;
  }
}
