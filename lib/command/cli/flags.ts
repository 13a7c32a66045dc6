import type * as z from "zod";
import type { Command } from "../declaration.ts";
import { type Spelling, spellingOf } from "../fields.ts";

/** A flag or argument of the command line, and the field of the input that it fills. */
export interface Parameter {
  /** Without dashes. */
  name: string;
  path: string[];
  help: string;
  takes: "text" | "number" | "switch" | "file" | "clear";
  /** What help calls its value. */
  value: string;
  positional: boolean;
  required: boolean;
  repeats: boolean;
  choices?: string[];
  suggest?: Spelling["suggest"];
  defaultValue?: unknown;
  /** For a field of a list of objects: that list, and the flag that starts each of its elements. */
  group?: { path: string[]; opener: string };
}

export function parametersOf(command: Command<never, unknown>): Parameter[] {
  return fromShape(command.input, [], true);
}

function fromShape(object: z.ZodType, parent: string[], parentRequired: boolean): Parameter[] {
  return Object.entries((object as z.ZodObject).shape).flatMap(([key, schema]: [string, z.ZodType]): Parameter[] => {
    const { positional, flag = kebab(key), value, file, clear, suggest } = spellingOf(schema);
    if (flag === false) return [];
    const path = [...parent, key];
    const outer = unwrap(schema);
    const required = parentRequired && outer.required;
    const repeats = outer.core.type === "array";
    const { core } = repeats ? unwrap((outer.core as z.ZodArray<z.ZodType>).element) : outer;
    if (core.type === "object") {
      const members = fromShape(core, path, required && !repeats);
      return repeats
        ? members.map((each) => ({ ...each, repeats, group: { path, opener: members[0].name } }))
        : members;
    }

    const takes = core.type === "boolean" ? "switch" : core.type === "number" ? "number" : "text";
    const main: Parameter = {
      name: positional ?? flag,
      path,
      help: schema.description ?? "",
      takes,
      value: value ?? { switch: "", number: "N", text: core.type === "enum" ? "NAME" : "TEXT" }[takes],
      positional: positional !== undefined,
      required,
      repeats,
      choices: core.type === "enum" ? (core as z.ZodEnum).options.map(String) : undefined,
      suggest,
      defaultValue: outer.defaultValue,
    };
    const companion = { path, positional: false, required: false, repeats };
    const fileHelp = `Read --${flag} from a file, or from standard input for -`;
    return [
      main,
      ...file ? [{ ...companion, name: `${flag}-file`, help: fileHelp, takes: "file", value: "FILE" } as const] : [],
      ...clear
        ? [{ ...companion, name: clear, help: `Leave --${flag} empty`, takes: "clear", value: "" } as const]
        : [],
    ];
  });
}

/** Looks through `optional()`, `default()`, transforms and the like. */
function unwrap(schema: z.ZodType): { core: z.ZodType; required: boolean; defaultValue?: unknown } {
  const definition = schema.def as { innerType?: z.ZodType; in?: z.ZodType; out?: z.ZodType; defaultValue?: unknown };
  if (definition.in) return unwrap(definition.in.type === "transform" ? definition.out! : definition.in);
  if (!definition.innerType) return { core: schema, required: true };
  const inner = unwrap(definition.innerType);
  const required = schema.type === "nullable" && inner.required;
  return { core: inner.core, required, defaultValue: definition.defaultValue ?? inner.defaultValue };
}

function kebab(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** What the command line calls the field at `path`. */
export function parameterName(parameters: Parameter[], path: PropertyKey[]): string {
  const keys = path.filter((key) => typeof key === "string").join(".");
  const parameter = parameters.find((each) => `${each.path.join(".")}.`.startsWith(`${keys}.`));
  if (!parameter) return keys;
  return parameter.positional ? parameter.name : `--${parameter.name}`;
}
