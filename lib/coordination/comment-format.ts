import type { CoordinationRequest, Handoff } from "../store/work/coordination.ts";
import { formatKeyPath } from "../system/text/json.ts";
import { check } from "../system/text/schema.ts";
import { shorten, stripControls } from "../system/text/text.ts";

export const MARKER = "DevNexus coordination";

/** Characters that could end a code block in Markdown or Jira, or be lost as white space. They are escaped. */
const UNSAFE_IN_BLOCK = /[`\u007f-\u00a0\u2028-\u202e\u2066-\u2069\ufeff]|\{(?=\w)/g;

/** The marker, a few lines for people, and the record in a fenced block that no text can end. */
export function formatComment(record: Handoff | CoordinationRequest, labels: Record<string, string | null>): string {
  const json = JSON.stringify(record, null, 2)
    .replace(UNSAFE_IN_BLOCK, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
  const lines = Object.entries(labels).filter(([, value]) => value).map(([label, value]) =>
    `${label}: ${shorten(stripControls(value!).replace(/\s+/g, " ").replace(/`{3,}/g, "`").trim(), 300)}`
  );
  return [`${MARKER} ${record.kind.split(".").at(-1)}`, "", ...lines, "", "```json", json, "```"].join("\n");
}

export type Parsed = { record: Handoff | CoordinationRequest } | { problem: string };

/** Null for a comment that is no record, such as a reply that quotes one. */
export async function parseComment(body: string): Promise<Parsed | null> {
  const kind = body.match(/^\s*DevNexus coordination (handoff|request)[ \t]*\r?\n/)?.[1];
  if (!kind) return null;
  const block = body.match(/^```json[ \t]*\r?\n([^]*?)\n```[ \t]*$/m)?.[1];
  if (block === undefined) return { problem: "it has no json block" };
  let content: unknown;
  try {
    content = JSON.parse(block);
  } catch {
    return { problem: "its block is not JSON" };
  }
  const { handoffRecord, requestRecord } = await import("../store/work/coordination-schemas.ts");
  const checked = kind === "handoff" ? check(handoffRecord, content) : check(requestRecord, content);
  if (!checked.problems) return { record: checked.value };
  const [{ path, text }] = checked.problems;
  return { problem: `${formatKeyPath(path) || "its record"} ${text}` };
}
