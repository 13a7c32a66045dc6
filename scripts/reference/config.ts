import * as z from "zod";
import { homeConfig } from "../../lib/project/home.ts";
import { projectConfig } from "../../lib/project/schemas/project.ts";
import { CONFIG_MEANINGS, meaningEntryOf } from "./config-meanings.ts";
import { code, page, table } from "./markdown.ts";

type Schema = z.core.JSONSchema.JSONSchema;

function typeOf(schema: Schema): string {
  const choices = schema.enum ?? (schema.const === undefined ? undefined : [schema.const]);
  if (choices) return choices.map((each) => code(String(each))).join(", ");
  const forms = (schema.anyOf ?? schema.oneOf)?.filter(({ type }) => type !== "null");
  if (forms) return [...new Set(forms.map(typeOf))].join(" or ");
  return schema.type === "array" ? `list of ${typeOf(schema.items as Schema ?? {})}` : String(schema.type ?? "any");
}

/** A row for each key that holds a value. Where an object has several forms, each is marked by the key that tells them apart. */
function keyRows(schema: Schema, path: string, isRequired = false): string[][] {
  if (schema.type === "array" && typeOf(schema) === "list of object") {
    return keyRows(schema.items as Schema, `${path}[]`);
  }
  const forms = (schema.anyOf ?? schema.oneOf)?.filter(({ properties }) => properties);
  if (forms?.length) {
    const mark = ({ properties }: Schema) => {
      const kind = (Object.values(properties!)[0] as Schema).const;
      return forms.length > 1 && kind ? `(${kind})` : "";
    };
    return forms.flatMap((form) => keyRows(form, path + mark(form)));
  }
  if (!schema.properties) {
    return [[
      path,
      typeOf(schema),
      isRequired ? "required" : schema.default === undefined ? "" : code(JSON.stringify(schema.default)),
    ]];
  }
  return Object.entries(schema.properties).flatMap(([key, child]) =>
    // The same block stands in three places.
    key === "workTracking" && path
      ? [[`${path}.${key}`, "as `workTracking`", ""]]
      : keyRows(child as Schema, path ? `${path}.${key}` : key, schema.required?.includes(key))
  );
}

function jsonSchemaOf(schema: z.ZodType): Schema {
  return z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
}

/** Throws if a key has no meaning, or a meaning has no key, so that the two cannot drift apart. */
export function configPage(): string {
  const unused = new Set(Object.keys(CONFIG_MEANINGS));
  const keyTable = (schema: z.ZodType): string => {
    const rows = keyRows(jsonSchemaOf(schema), "").map(([path, ...cells], index, all) => {
      const entry = meaningEntryOf(path);
      if (!entry) throw new Error(`Say what ${path} means in scripts/reference/config-meanings.ts.`);
      unused.delete(entry);
      const isRepeat = index > 0 && meaningEntryOf(all[index - 1][0]) === entry;
      return [code(path), ...cells, isRepeat ? "" : CONFIG_MEANINGS[entry]];
    });
    return table(["Key", "Type", "Default", "Meaning"], rows);
  };
  const text = page(
    "# Config keys",
    "[Configuration](../configuration.md) is the introduction. A key that is required is so only if the block around it " +
      "is there. A key without a meaning of its own shares the one above it.",
    "## dev-nexus.project.json",
    keyTable(projectConfig),
    "## dev-nexus.home.json",
    keyTable(homeConfig),
  );
  if (unused.size > 0) throw new Error(`scripts/reference/config-meanings.ts describes no key with: ${[...unused]}`);
  return text;
}

/** Gives each key its meaning as `description`, which an editor shows. */
function addDescriptions(schema: Schema, path: string): void {
  const inner = [schema.items ?? [], schema.anyOf ?? schema.oneOf ?? []].flat() as Schema[];
  for (const each of inner) addDescriptions(each, path);
  for (const [key, child] of Object.entries(schema.properties ?? {}) as [string, Schema][]) {
    const childPath = path ? `${path}.${key}` : key;
    const entry = meaningEntryOf(childPath);
    if (entry?.split(".").at(-1) === key) child.description = CONFIG_MEANINGS[entry];
    addDescriptions(child, childPath);
  }
}

export function projectSchemaFile(): string {
  // Zod puts one object in several places, and each place needs its own description.
  const schema: Schema = JSON.parse(JSON.stringify(jsonSchemaOf(projectConfig)));
  addDescriptions(schema, "");
  return `${JSON.stringify(schema)}\n`;
}
