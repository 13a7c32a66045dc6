import type * as z from "zod";
import { editText } from "../system/files/files.ts";
import { applyJsonEdits, isRecord, type JsonEdit, parseJson } from "../system/text/json.ts";
import { check, type UnknownKey, valueOrThrow } from "../system/text/schema.ts";

export interface ParsedConfig<Config> {
  config: Config;
  unknownKeys: UnknownKey[];
}

export async function parseConfig<Config>(
  schema: z.ZodType<Config>,
  text: string,
  path: string,
): Promise<ParsedConfig<Config>> {
  const value = await parseJson(text, path);
  dropNulls(value);
  const checked = check(schema, value);
  const known = checked.unknownKeys.length > 0 ? keyPathsOf(schema) : [];
  for (const key of checked.unknownKeys) {
    const places = known.filter((path) => path.at(-1) === key.path.at(-1)).map((path) => path.join("."));
    // A key such as `id` is valid in too many places for a suggestion to help.
    if (places.length > 0 && places.length <= 3) key.places = places;
  }
  return { config: valueOrThrow(checked, path, "invalid_config"), unknownKeys: checked.unknownKeys };
}

/** Every key that the schema knows outside its lists. */
function keyPathsOf(schema: z.ZodType): string[][] {
  type Definition = { shape?: Record<string, z.ZodType>; innerType?: z.ZodType; in?: z.ZodType };
  const { shape = {}, in: input, innerType = input } = schema.def as Definition;
  if (innerType) return keyPathsOf(innerType);
  return Object.entries(shape).flatMap(([key, child]) => [[key], ...keyPathsOf(child).map((path) => [key, ...path])]);
}

/** In a config, null means the same as leaving the key out. The contents of `extensions` are left untouched. */
function dropNulls(value: unknown): void {
  if (Array.isArray(value)) return value.forEach(dropNulls);
  if (!isRecord(value)) return;
  for (const [key, child] of Object.entries(value)) {
    if (child === null) delete value[key];
    else if (key !== "extensions") dropNulls(child);
  }
}

/** Edits a config in place, unless `validate` refuses the outcome. */
export function editConfig(
  path: string,
  edits: JsonEdit[],
  validate: (text: string) => Promise<unknown>,
): Promise<boolean> {
  return editText(path, async (before) => {
    const after = await applyJsonEdits(before, edits);
    await validate(after);
    return after;
  });
}
