import * as z from "zod";
import { NexusError } from "../../system/errors.ts";
import { isRecord, parseJson, withoutFence } from "../../system/text/json.ts";
import { check, listOf, nonBlank, valueOrThrow } from "../../system/text/schema.ts";
import { itemPriority, itemStatus, itemTitle, longText, shortName } from "./fields.ts";

const time = z.string().refine((text) => /^\d{4}-\d\d-\d\d/.test(text) && !isNaN(Date.parse(text)), {
  error: "must be a time such as 2026-01-31T09:00:00Z",
  abort: true,
}).transform((text) => new Date(/[T ][\d:.]+$/.test(text) ? `${text}Z` : text).toISOString()).nullish();

/** `limited` is false for the files of DevNexus 0.1, which had no length limits and must be imported in full. */
function schemas(limited: boolean) {
  const text = limited ? longText : z.string();
  const comment = z.object({
    id: nonBlank.nullish(),
    body: text,
    author: z.string().nullish(),
    createdAt: time,
    updatedAt: time,
  });
  const item = z.strictObject({
    id: shortName.regex(/^[^:\s]+$/, "must have no colon or space").nullish(),
    title: limited ? itemTitle : nonBlank,
    description: text.nullish(),
    status: itemStatus.nullish(),
    labels: z.array(shortName).nullish(),
    assignees: z.array(shortName).nullish(),
    milestone: z.string().nullish(),
    // A spreadsheet exports numbers as text.
    priority: z.preprocess(
      (given) => typeof given === "string" && /^\s*\d\s*$/.test(given) ? +given : given,
      itemPriority.nullish(),
    ).optional(),
    blockedBy: z.array(shortName).nullish(),
    createdAt: time,
    updatedAt: time,
    closedAt: time,
    webUrl: z.string().nullish(),
    comments: listOf(comment),
    provider: z.unknown().optional(),
    externalRef: z.unknown().optional(),
    claim: z.unknown().optional(),
  });
  const whole = z.object({
    version: z.literal(1).optional(),
    nextNumber: z.int().min(1).optional(),
    nextCommentNumber: z.int().min(1).optional(),
    items: z.array(item),
    comments: z.record(z.string(), listOf(comment)).nullish(),
  });
  return { item, whole };
}

export type FileItem = z.output<ReturnType<typeof schemas>["item"]>;

export interface ItemFile {
  items: FileItem[];
  nextNumber?: number;
  nextCommentNumber?: number;
  /** Keys that no item has, and that were left out. */
  unknownKeys: string[];
}

/** JSON Lines, or else one JSON value. */
export type JsonRecords = { lines: { value: unknown; line: number }[] } | { lines?: never; value: unknown };

export async function parseRecords(text: string, source: string): Promise<JsonRecords> {
  text = withoutFence(text);
  if (!await isJsonLines(text)) return { value: await parseJson(text, source) };
  const lines = [];
  for (const [index, line] of text.split("\n").entries()) {
    if (!isBlankOrComment(line)) lines.push({ value: await parseLine(line, source, index + 1), line: index + 1 });
  }
  return { lines };
}

/** Reads 0.1's item file, a JSON list of items, or JSON Lines with an item on each line. */
export async function parseItemFile(text: string, source: string, options: { limited: boolean }): Promise<ItemFile> {
  return itemFileFrom(await parseRecords(text, source), source, options);
}

export function itemFileFrom(json: JsonRecords, source: string, { limited }: { limited: boolean }): ItemFile {
  const schema = schemas(limited);
  const unknownKeys = new Set<string>();
  const read = <T>(its: z.ZodType<T>, value: unknown, where: string) => {
    const checked = check(its, value, { bulk: true });
    for (const { path } of checked.unknownKeys) unknownKeys.add(String(path.at(-1)));
    return valueOrThrow(checked, where, "invalid_import");
  };

  let file: Omit<ItemFile, "unknownKeys"> = { items: [] };
  if (json.lines) file.items = json.lines.map(({ value, line }) => read(schema.item, value, `${source}, line ${line}`));
  else {
    const { value } = json;
    const items = isRecord(value) && "title" in value ? [value] : value;
    const { comments, ...whole } = read(schema.whole, Array.isArray(items) ? { items } : value, source);
    const byItem = new Map(Object.entries(comments ?? {}));
    for (const item of whole.items) item.comments = item.comments.concat(byItem.get(item.id ?? "") ?? []);
    file = whole;
  }
  refuseRepeatedIds(file.items, source);
  return { ...file, unknownKeys: [...unknownKeys] };
}

function isBlankOrComment(line: string): boolean {
  return /^\s*(\/\/.*|\/\*.*\*\/\s*)?$/.test(line);
}

function parseLine(line: string, source: string, number: number): Promise<unknown> {
  return parseJson(line.trim().replace(/,$/, ""), source, number);
}

/** JSON Lines has a whole item on its first line. */
async function isJsonLines(text: string): Promise<boolean> {
  for (const [line] of text.matchAll(/[^\n]+/g)) {
    if (isBlankOrComment(line)) continue;
    const first = await parseLine(line, "", 1).catch(() => undefined);
    return isRecord(first) && !("items" in first);
  }
  return false;
}

function refuseRepeatedIds(items: FileItem[], source: string): void {
  const seen = new Set<string>();
  for (const { id } of items) {
    if (!id) continue;
    if (seen.has(id)) {
      throw new NexusError("invalid_import", `${source} has two items with the id ${id}.`, "Change one.");
    }
    seen.add(id);
  }
}
