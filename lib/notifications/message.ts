import type { AttentionEntry } from "../reports/attention/entry.ts";
import { partsOf } from "../reports/attention/parts.ts";
import type { Usage } from "../store/records.ts";
import { plural, shorten, stripControls } from "../system/text/text.ts";
import type { Format } from "./targets.ts";

export interface LoopSummary {
  stoppedReason: string;
  runCount: number;
  doneCount: number;
  attentionCount: number;
  toReviewCount: number;
  usage: Usage | null;
}

export type News =
  | { event: "attention"; attention: AttentionEntry[] }
  | { event: "summary"; summary: LoopSummary }
  | { event: "test" };

/** What a target is told. In JSON it also has `text`. */
export type Message = News & { project: { id: string; name: string } | null; host: string; createdAt: string };

/** So many entries fit the 4,096 bytes that ntfy shows as a message, unless they are in a script of wide characters. */
export const ENTRIES_IN_A_MESSAGE = 4;

export function bodyOf(message: Message, format: Format): { body: string; contentType: string } {
  const text = withoutMentions(stripControls(textOf(message)));
  if (format === "text") return { body: text, contentType: "text/plain; charset=utf-8" };
  const escaped = text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const payload = format === "slack"
    ? { text: escaped, mrkdwn: false, unfurl_links: false, unfurl_media: false }
    : { ...message, text };
  return { body: `${JSON.stringify(payload)}\n`, contentType: "application/json" };
}

/** A space of no width turns `@here`, `<@U123>` and `<!channel>` into plain text in every chat service. */
function withoutMentions(text: string): string {
  return text.replace(/@(?=\S)|<(?=[!@#])/g, "$&\u200b");
}

function textOf(message: Message): string {
  const name = shorten(message.project?.name ?? "DevNexus", 80);
  if (message.event === "test") return `${name}: this is a test notification from ${message.host}.`;
  if (message.event === "attention") return [`${name} needs you.`, ...message.attention.map(entryText)].join("\n\n");
  const { stoppedReason, runCount, doneCount, attentionCount, toReviewCount, usage } = message.summary;
  const cost = typeof usage?.costUsd === "number" ? `, for $${usage.costUsd.toFixed(2)}` : "";
  return [
    `${name}: ${plural(doneCount, "item")} done in ${plural(runCount, "run")}${cost}.`,
    `The loop on ${message.host} has stopped (${stoppedReason}).`,
    attentionCount > 0 ? `${plural(attentionCount, "thing")} to look at.` : "Nothing needs you.",
    toReviewCount > 0 && `${plural(toReviewCount, "change")} to review.`,
  ].filter(Boolean).join(" ");
}

function entryText(entry: AttentionEntry): string {
  const { headline, quoted } = partsOf(entry);
  return [shorten(headline, 300), shorten(quoted.join("\n"), 300), shorten(entry.remedy, 300)].filter(Boolean).join(
    "\n",
  );
}
