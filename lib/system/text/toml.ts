import { type AST, getStaticTOMLValue, ParseError, parseTOML } from "toml-eslint-parser";
import { NexusError } from "../errors.ts";
import { lineEndOf } from "../files/files.ts";
import { tomlKey, type TomlValue, tomlValue } from "./toml-text.ts";

type Container = AST.TOMLTopLevelTable | AST.TOMLTable | AST.TOMLInlineTable;

/** A key with its value, or a table, and its whole path from the top of the file. */
interface Placed<Node> {
  node: Node;
  path: (string | number)[];
}

function parse(text: string, source: string): AST.TOMLProgram {
  try {
    return parseTOML(text, { tomlVersion: "1.1" });
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    const message = `${source}, line ${error.lineNumber}: not valid TOML (${error.message}).`;
    throw new NexusError("invalid_toml", message, "Correct the TOML there.");
  }
}

export function parseToml(text: string, source: string): unknown {
  return getStaticTOMLValue(parse(text, source));
}

/** Sets one value, in whichever way its table is written. Every other byte stays. */
export function setTomlValue(text: string, source: string, path: string[], value: TomlValue): string {
  const program = parse(text, source);
  const { pairs, containers } = survey(program.body[0], []);
  const lineEnd = lineEndOf(text);
  const splice = (start: number, end: number, content: string) => text.slice(0, start) + content + text.slice(end);
  const assignment = (depth: number) => `${tomlKey(path.slice(depth))} = ${tomlValue(value)}`;
  const lineAfter = ({ range: [start, end] }: AST.TOMLNode, content: string) => {
    const indent = text.slice(text.lastIndexOf("\n", start) + 1, start).match(/^[ \t]*/)![0];
    const at = end + text.slice(end).search(/\r?\n|$/);
    return splice(at, at, lineEnd + indent + content);
  };

  const present = pairs.find((each) => each.path.length === path.length && startsWith(path, each.path))?.node.value;
  if (present) {
    if (JSON.stringify(getStaticTOMLValue(present)) === JSON.stringify(value)) return text;
    const [start, end] = present.range;
    const comments = program.comments.filter(({ range }) => range[0] > start && range[0] < end)
      .map((comment) => ` #${comment.value}${lineEnd}`).join("");
    return splice(start, end, tomlValue(value).replace(/^\[/, () => `[${comments}`));
  }

  const table = path.slice(0, -1);
  const home = containers.filter((each) => startsWith(table, each.path))
    .reduce((deepest, each) => each.path.length > deepest.path.length ? each : deepest);
  const last = home.node.body.findLast(({ type }) => type === "TOMLKeyValue");
  if (home.node.type === "TOMLInlineTable") {
    const at = last?.range[1] ?? home.node.range[0] + 1;
    return splice(at, at, last ? `, ${assignment(home.path.length)}` : ` ${assignment(home.path.length)} `);
  }
  // A table that dotted keys have made cannot be given a header, so it gets one more dotted key.
  const neighbour = home.path.length === table.length
    ? last ?? home.node
    : pairs.findLast((each) => each.node.parent === home.node && startsWith(each.path, table))?.node;
  if (neighbour) return lineAfter(neighbour, assignment(home.path.length));
  const gap = text.trim() ? lineEnd.repeat(text.endsWith("\n") ? 1 : 2) : "";
  return `${text}${gap}[${tomlKey(table)}]${lineEnd}${assignment(table.length)}${lineEnd}`;
}

function startsWith(path: (string | number)[], prefix: (string | number)[]): boolean {
  return prefix.every((key, index) => key === path[index]);
}

function survey(
  node: Container,
  path: (string | number)[],
  found = { pairs: [] as Placed<AST.TOMLKeyValue>[], containers: [] as Placed<Container>[] },
): typeof found {
  found.containers.push({ node, path });
  for (const child of node.body) {
    if (child.type === "TOMLTable") {
      survey(child, child.resolvedKey, found);
      continue;
    }
    const childPath = [...path, ...getStaticTOMLValue(child.key)];
    found.pairs.push({ node: child, path: childPath });
    if (child.value.type === "TOMLInlineTable") survey(child.value, childPath, found);
  }
  return found;
}
