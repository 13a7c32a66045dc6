import type * as z from "zod";
import { usageError } from "../system/errors.ts";
import { isRecord } from "../system/text/json.ts";
import { quoted } from "../system/text/text.ts";
import type { Fields } from "./tool.ts";

/** Normalizes a tool's input: DevNexus 0.1 and models spell some fields differently from the declaration. */
export function declaredForm({ shape }: z.ZodObject, given: Fields): Fields {
  // Models write null for "not given". Where null means "clear it", the field accepts it.
  let input = Object.fromEntries(
    Object.entries(given).filter(([key, value]) => value !== null || shape[key]?.safeParse?.(null).success),
  );
  if ("projectRoot" in shape) input = withProjectRoot(input);
  return "id" in shape ? withItemId(input) : input;
}

function withProjectRoot({ project, ...input }: Fields): Fields {
  return project === undefined ? input : { projectRoot: project, ...input };
}

/** An item may be named by `externalRef` or `ref`. `provider` adds nothing, as the component decides the tracker. */
function withItemId({ externalRef, ref, provider: _, ...input }: Fields): Fields {
  const itemIdOf = (external: unknown) => {
    if (!isRecord(external)) return;
    const id = external.itemKey ?? external.itemNumber ?? external.itemId;
    return typeof id === "number" ? String(id) : id;
  };
  const id = input.id ?? itemIdOf(externalRef) ?? (isRecord(ref) ? ref.id ?? itemIdOf(ref.externalRef) : undefined);
  if (id === undefined && (externalRef ?? ref) !== undefined) {
    throw usageError(`${quoted(externalRef ?? ref)} names no work item.`, "Give the item's id as id.");
  }
  return { ...input, id: typeof id === "number" ? String(id) : id };
}
