import * as z from "zod";
import { LIMITS, MB } from "../../system/limits.ts";
import { choice, nonBlank, trimmed } from "../../system/text/schema.ts";
import { ITEM_STATUSES, PRIORITIES } from "../records.ts";

// The rules for an item's fields, the same whether they arrive by command, library call or import.

function fitsTextLimit(text: string): boolean {
  return text.length * 3 <= LIMITS.textBytes || new TextEncoder().encode(text).length <= LIMITS.textBytes;
}

export const itemTitle = nonBlank.refine(
  (title) => title.length <= LIMITS.titleCharacters || [...title.slice(0, 4000)].length <= LIMITS.titleCharacters,
  `must be at most ${LIMITS.titleCharacters} characters long`,
);
export const longText = z.string().refine(fitsTextLimit, `must be at most ${LIMITS.textBytes / MB} MB`);
export const commentBody = longText.regex(/\S/, "must not be blank");
export const itemStatus = choice(ITEM_STATUSES);
export const itemPriority = z.int().min(0).max(PRIORITIES.at(-1)!);
export const shortName = trimmed.max(LIMITS.titleCharacters).refine(
  (name) => !name.includes("\0"),
  "must not hold NUL",
);
