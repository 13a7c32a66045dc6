import { NexusError } from "../errors.ts";
import { lineEndOf, readText } from "../files/files.ts";
import { LIMITS } from "../limits.ts";
import { lineAt } from "./encoding.ts";
import { quoted } from "./text.ts";

export type KeyPath = (string | number)[];

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export async function readJson(path: string, maxBytes: number): Promise<unknown> {
  return await parseJson(readText(path, maxBytes), path);
}

/** Parses JSON, allowing comments and trailing commas. `firstLine` is where `text` starts in its file. */
export async function parseJson(text: string, source: string, firstLine = 1): Promise<unknown> {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    return await parseLeniently(text, source, firstLine);
  }
  refuseDeepNesting(value, source);
  return value;
}

export function refuseDeepNesting(value: unknown, source: string): void {
  if (isDeeperThan(LIMITS.nesting, value)) throw tooDeep(source);
}

async function parseLeniently(text: string, source: string, firstLine: number): Promise<unknown> {
  if (!text.trim()) throw new NexusError("invalid_json", `${source} is empty.`, "It must hold JSON.");
  text = withoutFence(text);
  const jsonc = await import("jsonc-parser");
  let depth = 0;
  const enter = () => {
    if (++depth > LIMITS.nesting) throw tooDeep(source);
  };
  const leave = () => void depth--;
  jsonc.visit(text, {
    onObjectBegin: enter,
    onArrayBegin: enter,
    onObjectEnd: leave,
    onArrayEnd: leave,
    onError(code, offset) {
      const problem = jsonc.printParseErrorCode(code).replace(/\B[A-Z]/g, " $&").toLowerCase();
      const column = offset - text.slice(0, offset).lastIndexOf("\n");
      // No more is shown, since what follows may be a secret.
      const [character] = text.slice(offset, offset + 2);
      throw new NexusError(
        "invalid_json",
        `${source}, line ${lineAt(text, offset) + firstLine - 1}: not valid JSON (${problem} ` +
          `${character ? `at ${quoted(character)} in column ${column}` : "at the end"}).`,
        text.startsWith("<<<<<<<", offset)
          ? "Resolve the merge conflict there."
          : 'Correct the JSON there. Keys and texts need straight double quotes ("), and a backslash is written \\\\.',
      );
    },
  }, { allowTrailingComma: true });
  return jsonc.parse(text, [], { allowTrailingComma: true });
}

/** Models, and people who paste from them, wrap JSON in a Markdown fence. Line numbers stay as they are. */
export function withoutFence(text: string): string {
  const opening = text.match(/^(\s*)```\w*[ \t]*(?=\r?\n)/);
  const closing = text.trimEnd().length - 3;
  return opening && text.startsWith("```", closing) ? opening[1] + text.slice(opening[0].length, closing) : text;
}

function isDeeperThan(levels: number, value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((child) => isDeeperThan(levels - 1, child));
}

function tooDeep(source: string): NexusError {
  return new NexusError("too_deep", `${source} passes the nesting limit of ${LIMITS.nesting} levels.`, "Flatten it.");
}

/** Sets one value, or removes it with `undefined`. The index -1 appends to a list. */
export type JsonEdit = [path: KeyPath, value: unknown];

/** Changes only what the edits name: comments, order, indentation and line ends stay. */
export async function applyJsonEdits(text: string, edits: JsonEdit[]): Promise<string> {
  const jsonc = await import("jsonc-parser");
  const indent = text.match(/^[ \t]+(?=")/m)?.[0] ?? "  ";
  const insertSpaces = indent[0] === " ";
  const formattingOptions = { insertSpaces, tabSize: insertSpaces ? indent.length : 4, eol: lineEndOf(text) };
  for (const [path, value] of edits) {
    const tree = jsonc.parseTree(text, [], { allowTrailingComma: true });
    const node = tree && jsonc.findNodeAtLocation(tree, path);
    if (JSON.stringify(node && jsonc.getNodeValue(node)) === JSON.stringify(value)) continue;
    const holders = path.map((_, depth) => tree && jsonc.findNodeAtLocation(tree, path.slice(0, depth))).filter(
      Boolean,
    );
    const [holder, missing] = [holders.at(-1), path.slice(holders.length - 1)];
    const last = holder?.type === "object" && missing.every((key) => typeof key === "string") &&
      holder.children!.at(-1);
    if (value === undefined && node?.parent?.type === "property") text = withoutProperty(text, node.parent);
    else if (node?.type === "array" && Array.isArray(value) && value.every((each) => typeof each === "string")) {
      text = withWords(text, node, value);
    } else if (node && value !== undefined && typeof value !== "object") {
      text = jsonc.applyEdits(text, jsonc.modify(text, path, value, {}));
    } else if (!node && last) {
      const nested = missing.slice(1).reduceRight((inner, key) => ({ [key]: inner }), value);
      text = withProperty(text, last, String(missing[0]), nested);
    } else text = jsonc.applyEdits(text, jsonc.modify(text, path, value, { formattingOptions }));
  }
  return text;

  // The library would drop the comments inside a list that it replaces.
  function withWords(text: string, { offset, length }: import("jsonc-parser").Node, words: string[]): string {
    const before = text.slice(offset, offset + length);
    let comments = "";
    jsonc.visit(before, {
      onComment: (start, size) => void (comments += ` ${before.slice(start, start + size)}${formattingOptions.eol}`),
    });
    const content = `[${comments}${words.map((word) => JSON.stringify(word)).join(", ")}]`;
    return jsonc.applyEdits(text, [{ offset, length, content }]);
  }

  // The library would lay out the neighbouring lines anew, and part the last property from the comment beside it.
  function withProperty(text: string, last: import("jsonc-parser").Node, key: string, value: unknown): string {
    const end = last.offset + last.length;
    const margin = text.slice(text.lastIndexOf("\n", last.offset) + 1, last.offset);
    const rest = text.slice(end).match(/^[ \t]*(,?)[ \t]*(?:\/\/.*|\/\*(?:(?!\*\/).)*\*\/[ \t]*)?(?=\r?\n)/);
    const name = JSON.stringify(key);
    if (!rest || margin.trim()) return `${text.slice(0, end)}, ${name}: ${JSON.stringify(value)}${text.slice(end)}`;
    const [beside, comma] = rest;
    const lines = `\n${name}: ${JSON.stringify(value, null, indent)}`.replaceAll("\n", formattingOptions.eol + margin);
    return text.slice(0, end) + (comma ? "" : ",") + beside + lines + comma + text.slice(end + beside.length);
  }

  // The library's own removal also takes the comments that stand beside the property.
  function withoutProperty(text: string, property: import("jsonc-parser").Node): string {
    const commaAfter = (node: { offset: number; length: number }) => {
      const scanner = jsonc.createScanner(text, true);
      scanner.setPosition(node.offset + node.length);
      scanner.scan();
      return text[scanner.getTokenOffset()] === "," ? scanner.getTokenOffset() : undefined;
    };
    const previous = property.parent!.children!.findLast((sibling) => sibling.offset < property.offset);
    const comma = commaAfter(property) ?? (previous && commaAfter(previous));
    const end = property.offset + property.length;
    const endsItsLine = /^,?[ \t]*\r?\n/.test(text.slice(end, end + 80));
    const start = endsItsLine ? text.slice(0, property.offset).replace(/\r?\n[ \t]*$/, "").length : property.offset;
    const cuts = [{ offset: start, length: end - start }, ...comma === undefined ? [] : [{ offset: comma, length: 1 }]];
    return jsonc.applyEdits(text, cuts.map((cut) => ({ ...cut, content: "" })));
  }
}

export function formatKeyPath(path: readonly PropertyKey[]): string {
  return path.map((key) => typeof key === "number" ? `[${key}]` : `.${String(key)}`).join("").replace(/^\./, "");
}
