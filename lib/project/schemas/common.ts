import * as z from "zod";
import { trimmed } from "../../system/text/schema.ts";

export const textList = z.array(trimmed).default([]);
export const optionalTextList = z.array(trimmed).optional();
export const sourceControl = z.enum(["support", "source"]);

/** A branch or remote. One that starts with a dash would be an option to Git. */
export const gitName = trimmed.regex(/^[^-]/, "must not start with a dash");

/** An id that is safe as a folder name, and before the colon in `COMPONENT:ID`. */
export const safeId = trimmed.regex(/^(?!\.\.?$)[^/\\:,\p{Cc}]+$/u, "must be a name without / \\ : or a comma");

const isAbsoluteAnywhere = (path: string): boolean => /^([/\\]|[a-z]:)/i.test(path);
export const hasParentSegment = (path: string): boolean => path.split(/[/\\]/).includes("..");

export const relativePath = trimmed.refine((path) => !isAbsoluteAnywhere(path), "must be a relative path");
export const innerPath = relativePath.refine((path) => !hasParentSegment(path), "must not contain ..");

/** A list in which no two elements have the same `key`. */
export function uniqueList<Element extends z.ZodType>(element: Element, key = "id"): z.ZodArray<Element> {
  return z.array(element).superRefine((list, context) => {
    const seen = new Set<unknown>();
    for (const [index, each] of (list as Record<string, unknown>[]).entries()) {
      if (seen.has(each[key])) refuse(context, [index, key], "must differ from those before it");
      seen.add(each[key]);
    }
  });
}

export function refuse(context: z.RefinementCtx, path: PropertyKey[], message: string): void {
  context.addIssue({ code: "custom", path, message });
}
