import * as z from "zod";
import type { ErrorCode } from "../error-codes.ts";
import { NexusError } from "../errors.ts";
import { formatKeyPath, isRecord } from "./json.ts";
import { nearest, quoted } from "./text.ts";

export const nonBlank = z.string().regex(/\S/, "must not be blank");
/** A name, in which a stray space at either end would only keep it from matching. */
export const trimmed = z.string().trim().min(1, "must not be blank");
export const positiveInteger = z.int().min(1);
export const optionalText = nonBlank.nullable().default(null);
export const optionalPositive = positiveInteger.nullable().default(null);

/** One of `values`, in any case and with `-` or a space for `_`. */
export function choice<const Values extends readonly [string, ...string[]]>(values: Values) {
  const plain = (text: string) => text.trim().toLowerCase().replace(/[-\s]+/g, "_").replace(/['’]/g, "");
  const spelled = (input: unknown) =>
    typeof input === "string" && !values.includes(input)
      ? values.find((value) => plain(value) === plain(input)) ?? input
      : input;
  return z.preprocess(spelled, z.enum(values));
}

/** A list that may be absent or null. */
export function listOf<Element extends z.ZodType>(element: Element) {
  return z.array(element).nullish().transform((list) => list ?? []);
}

const TYPE_NAMES: Record<string, string> = {
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
  object: "an object",
  record: "an object",
};

/** Words each problem as the end of a sentence that starts with the key or flag. */
function wording(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) {
    const choices = issue.code === "invalid_value" && issue.values.length > 1 && issue.values.join(", ");
    return choices ? `is required (one of ${choices})` : "is required";
  }
  switch (issue.code) {
    case "invalid_type":
      return `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}`;
    case "invalid_value":
      return `must be ${issue.values.length > 1 ? "one of " : ""}${issue.values.join(", ")}`;
    case "too_small":
      if (issue.origin === "array") return "must not be empty";
      return `must be ${issue.inclusive ? "at least" : "more than"} ${issue.minimum}`;
    case "too_big":
      return `must be at most ${issue.maximum}${issue.origin === "string" ? " characters long" : ""}`;
    case "invalid_union":
      return Array.isArray(issue.options) ? `must be one of ${issue.options.join(", ")}` : "has the wrong form";
    case "invalid_key":
      return issue.issues[0].message;
    case "unrecognized_keys":
      return Object.keys((issue.inst as z.ZodObject).shape).join(" ");
  }
}

export interface Problem {
  path: PropertyKey[];
  text: string;
}

export interface UnknownKey {
  path: PropertyKey[];
  nearest?: string;
  /** Where a key of just this name is known. */
  places?: string[];
}

export type Checked<T> = { unknownKeys: UnknownKey[] } & ({ value: T; problems?: never } | { problems: Problem[] });

/** Validates `input`. Keys that a strict object does not know are deleted from it and reported, not refused. */
export function check<T>(schema: z.ZodType<T>, input: unknown, { bulk = false } = {}): Checked<T> {
  const unknownKeys: UnknownKey[] = [];
  while (true) {
    // Compiling a schema only pays when it is used many times.
    const result = schema.safeParse(input, { error: wording, jitless: !bulk });
    if (result.success) return { value: result.data, unknownKeys };
    const strays = result.error.issues.filter((issue) => issue.code === "unrecognized_keys");
    if (strays.length === 0) {
      return { problems: result.error.issues.map((issue) => describe(issue, input)), unknownKeys };
    }
    for (const { path, keys, message: knownKeys } of strays) {
      for (const key of keys) {
        unknownKeys.push({ path: [...path, key], nearest: nearest(key, knownKeys.split(" ")) });
        delete (valueAt(input, path) as Record<string, unknown>)[key];
      }
    }
  }
}

function describe(issue: z.core.$ZodIssue, input: unknown): Problem {
  // The value under a refused key may be a secret.
  const value = issue.code === "invalid_key" ? undefined : valueAt(input, issue.path);
  const isWhole = isRecord(value) || (Array.isArray(value) && value.some(isRecord));
  const shown = value !== undefined && !(issue.code === "custom" && isWhole);
  return { path: issue.path, text: shown ? `${issue.message}, but is ${quoted(value)}` : issue.message };
}

function valueAt(input: unknown, path: readonly PropertyKey[]): unknown {
  return path.reduce(
    // A schema may have wrapped one text in a list.
    (value, key) => typeof value === "string" ? value : (value as Record<PropertyKey, unknown> | undefined)?.[key],
    input,
  );
}

export function describeUnknownKey({ path, nearest, places = [] }: UnknownKey): string {
  const meant = [...places, ...nearest ? [nearest] : []].join(" or ");
  return `unknown key ${formatKeyPath(path)}${meant && ` (did you mean ${meant}?)`}`;
}

/** The checked value, or an error that names `source`, each key at fault, its value and what it must be. */
export function valueOrThrow<T>(checked: Checked<T>, source: string, code: ErrorCode): T {
  if (!checked.problems) return checked.value;
  const lines = [
    ...checked.problems.map(({ path, text }) => `${formatKeyPath(path) || "the content"} ${text}`),
    ...checked.unknownKeys.map(describeUnknownKey),
  ];
  const more = lines.length > 5 ? `; and ${lines.length - 5} more` : "";
  throw new NexusError(code, `${source}: ${lines.slice(0, 5).join("; ")}${more}.`, "Correct it and try again.");
}
