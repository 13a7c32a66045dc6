import type * as z from "zod";
import { nonBlank } from "../system/text/schema.ts";

/** How a field is written on the command line, where that is not just `--its-key VALUE`. */
export interface Spelling {
  /** Makes the field a positional argument with this name, instead of a flag. */
  positional?: string;
  /** The flag's name, or false if the command line does not offer the field. */
  flag?: string | false;
  /** What help calls the flag's value. */
  value?: string;
  /** Adds `--NAME-file`, which takes a path or `-`. */
  file?: boolean;
  /** The name of a flag that empties the field. */
  clear?: string;
  /** Completion candidates for a free-text field, given the preceding words. */
  suggest?: (before: string[]) => readonly string[];
}

const spellings = new WeakMap<z.ZodType, Spelling>();

/** One input of a command. Wrap the whole schema, with its `optional()` or `default()`. */
export function field<Schema extends z.ZodType>(schema: Schema, help: string, spelling: Spelling = {}): Schema {
  const described = schema.describe(help);
  spellings.set(described, spelling);
  return described;
}

export function spellingOf(schema: z.ZodType): Spelling {
  return spellings.get(schema) ?? {};
}

export const homePath = field(nonBlank.optional(), "The home that lists projects", { flag: "home", value: "DIR" });

export const projectLocation = {
  projectRoot: field(nonBlank.optional(), "The project's folder or id (default: the one you are in)", {
    positional: "PROJECT",
  }),
  homePath,
};

export const componentId = field(nonBlank.optional(), "The component (default: the primary one)", {
  flag: "component",
  value: "ID",
});

export const itemAddress = {
  id: field(nonBlank, "The work item, as ID or COMPONENT:ID", { positional: "ID" }),
  componentId,
};
