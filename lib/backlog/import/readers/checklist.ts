import { Lexer, type Token, type Tokens } from "marked";
import { shorten } from "../../../system/text/text.ts";
import type { Backlog, Caveat, Reading, SourceItem, State } from "../source.ts";
import { plainWord, statusMeaning } from "../vocabulary.ts";

const BOX = /^\s*(?:[-*+]|\d+[.)])\s+\[([ xX✓✔/~>!?-]?)\](?![(:[])[ \t]*/;
const BULLET = /^\s*(?:[-*+]|\d+[.)])[ \t]+/;
/** What the TODO.md convention puts at the end of a line: #tag, @name, ~3d and a date. */
const MARK = /^(#\p{L}[\p{L}\p{N}_/:-]*|@[\p{L}\p{N}_.-]+|~\d\w*|\d{4}-\d\d-\d\d)$/u;
/** Without boxes, people say in words that something is done: in a heading, or at either end of the line. */
const DONE_HEADING = /(?<!\b(not|not yet|be|of|partially|half) )\b(done|completed|finished|shipped)\b|✅/i;
const DONE_MARK = /^(✅|✔|✓|\W*DONE\b)|(✅|✔\ufe0f?|✓|\bDONE\W*|\([Dd]one\))$/;
const FRONT_MATTER = /^---\n\w+:[^]*?\n---\n/;
const LONGEST_TITLE = 200;

/** Where in the document a list is. */
interface Place {
  /** The headings and group bullets above it. */
  headings: string[];
  parent?: SourceItem;
}

/** Reads the boxes of a Markdown file. If it has none and `plainBullets` is set, each bullet is an item. */
export function readChecklist(text: string, reading: Reading, { plainBullets }: { plainBullets: boolean }): Backlog {
  const { leftOut, notes, statusWords } = reading;
  const body = text.replace(FRONT_MATTER, (fields) => /^\s*([-*+] *)?\[.?\] /m.test(fields) ? fields : "");
  if (body !== text) leftOut.add("Text that is not an item", "the front matter");
  const tokens = new Lexer({ gfm: true }).lex(withUsualSyntax(body)).filter(({ type }) => type !== "space");
  const takesBullets = plainBullets && !tokens.some(hasBox);
  const items: SourceItem[] = [];
  const leaveOut = (raw: string) => leftOut.add("Text that is not an item", shorten(raw.trim().split("\n")[0], 50));
  const stateUnder = (heading: string) =>
    statusWords.get(plainWord(heading)) ?? statusMeaning(heading.replace(/\(.*\)|\b(tasks|items)\b/gi, "").trim()) ??
      (takesBullets && DONE_HEADING.test(heading) ? "done" : undefined);

  function caveatFor(box = "", heading = ""): Caveat | undefined {
    if (box === ">" || box === "?") return { kind: "waiting", word: `[${box}]` };
    const kind = stateUnder(heading);
    if (kind === "waiting" || kind === "started") return { kind, word: heading };
    return box === "/" || box === "~" ? { kind: "started", word: `[${box}]` } : undefined;
  }

  /** Adds the items in a list, and returns the text of the entries that are not items. */
  function readList({ items: entries }: Tokens.List, place: Place): string[] {
    return entries.flatMap((entry) => {
      const isItem = BOX.test(entry.raw) || (takesBullets && !place.parent);
      if (!isItem && !hasBox(entry)) return entry.raw.trimEnd();
      const [first, ...rest] = entry.tokens.filter(({ type }) => type !== "checkbox" && type !== "space");
      const hasText = first?.type === "text" || first?.type === "paragraph";
      const lead = hasText ? first.raw.replace(/^\[.?\][ \t]*/, "").trim() : "";
      const blocks = hasText || !first ? rest : [first, ...rest];
      if (isItem && lead) return readItem(entry.raw.match(BOX)?.[1], lead, blocks, place) ?? [];
      if (isItem) leftOut.add("Boxes without text", entry.raw.trim().split("\n")[0]);
      return readBlocks(blocks, { ...place, headings: [...place.headings, lead.replace(/[*_:]+$|^[*_]+/g, "")] });
    });
  }

  function readBlocks(blocks: Token[], place: Place): string[] {
    return blocks.flatMap((block) => {
      if (block.type === "list") return readList(block as Tokens.List, place).join("\n") || [];
      if (block.type === "blockquote" && hasBox(block)) return readBlocks(block.tokens!, place);
      // Markdown takes a list that is indented too far for code.
      if (block.type === "code" && block.codeBlockStyle === "indented" && BOX.test(block.text)) {
        return readBlocks(new Lexer({ gfm: true }).lex(block.text.trimStart()), place);
      }
      return block.raw.trim() || [];
    });
  }

  function readItem(box: string | undefined, lead: string, blocks: Token[], { headings, parent }: Place): undefined {
    const { title, rest, marks } = splitLead(lead);
    const marked = (sign: string) => marks.filter((mark) => mark[0] === sign).map((mark) => mark.slice(1));
    const own: State | undefined = (box === undefined ? DONE_MARK.test(title) : /[x✓✔]/i.test(box))
      ? "done"
      : box === "-" || /^~~.*~~$/.test(title)
      ? "wont_do"
      : undefined;
    const under = headings.map(stateUnder).findLast(Boolean);
    const closing = under === "done" || under === "wont_do" ? under : undefined;
    if (closing && !own && box !== undefined) notes.add("Empty boxes that their heading closes", shorten(title, 40));
    const topics = headings.filter((heading) => heading && !stateUnder(heading));
    const item: SourceItem = {
      section: [...topics, parent?.title ?? ""].join("/"),
      title: title.replace(/^~~(.*)~~$/, "$1"),
      state: closing ?? own ?? "open",
      caveat: caveatFor(box, headings.findLast(stateUnder)),
      labels: [...topics.slice(-1).map((topic) => shorten(topic, 50)), ...marked("#")],
      assignees: marked("@"),
      parent,
    };
    items.push(item);
    if (lead.split("\n").slice(1).some((line) => BOX.test(line))) {
      notes.add("Items whose subtasks are indented too far, and became part of their text", shorten(title, 40));
    }
    const others = marks.filter((mark) => !/^[#@]/.test(mark)).join(" ");
    item.description = [rest, others, ...readBlocks(blocks, { headings, parent: item })].filter(Boolean).join("\n\n") ||
      null;
  }

  const headings: string[] = [];
  const hasOneTitle = tokens.filter((token) => token.type === "heading" && token.depth === 1).length === 1;
  /** A line such as "Done:" that stands for a heading, until the next text. */
  let caption = "";
  for (const [index, token] of tokens.entries()) {
    const next = tokens[index + 1];
    if (token.type !== "list") caption = "";
    if (token.type === "heading") {
      headings.length = token.depth;
      // The document's own title says nothing about one item.
      const isTitle = token.depth === 1 && hasOneTitle && token === tokens.find(isHeading) && !stateUnder(token.text);
      headings[token.depth - 1] = isTitle ? "" : token.text;
      // Some people write an item as a heading.
      const isEmpty = !next || (next.type === "heading" && next.depth <= token.depth);
      if (/\[[ xX]\]/.test(token.text) || (isEmpty && !stateUnder(token.text))) leaveOut(token.raw);
    } else if (token.type === "paragraph" && next?.type === "list" && isCaption(token.text)) {
      caption = token.text;
    } else if (token.type !== "hr") {
      const place = { headings: [...headings, caption].filter(Boolean) };
      const others = token.type === "list" ? readList(token as Tokens.List, place) : readBlocks([token], place);
      for (const each of others) leaveOut(each.replace(BULLET, ""));
    }
  }
  return { format: "markdown", items };
}

function isHeading({ type }: Token): boolean {
  return type === "heading";
}

function isCaption(line: string): boolean {
  return !!statusMeaning(line);
}

/**
 * People also write `-[ ]` and `[ ]`, which Markdown does not take for list entries. They put a line such as "Done:"
 * right below a list, where Markdown takes it for part of the last entry.
 */
function withUsualSyntax(text: string): string {
  return text.replace(/^([ \t]*)[-*]?(\[[ xX]\] )/gm, "$1- $2").replace(/^([ \t]*[-*+])\u00a0/gm, "$1 ")
    .replace(
      /^[*_]*\p{L}.*(?=\n+(?:[-*+]|\d+[.)]) )/gmu,
      (line) => /:[*_]*$/.test(line) || (isCaption(line) && !/^\p{Ll}/u.test(line)) ? `\n${line}` : line,
    );
}

function hasBox(token: Token): boolean {
  if (token.type === "list") return token.items.some(hasBox);
  if (token.type === "list_item" && BOX.test(token.raw)) return true;
  return (token.type === "list_item" || token.type === "blockquote") && token.tokens!.some(hasBox);
}

/** Splits an entry's first paragraph into its title, the marks after the title, and the text below it. */
function splitLead(lead: string): { title: string; rest: string; marks: string[] } {
  const lines = lead.split("\n").map((line) => line.trim());
  const continues = (index: number) =>
    !/[.!?:]$/.test(lines[index - 1]) && !BOX.test(lines[index]) &&
    (lines[index - 1].length >= 60 || /^\p{Ll}/u.test(lines[index]));
  let count = 1;
  while (count < lines.length && continues(count)) count++;
  const words = lines.slice(0, count).join(" ").split(/\s+/);
  const marks = words.splice(Math.max(1, words.findLastIndex((word) => !MARK.test(word)) + 1));
  const title = words.join(" ");
  const rest = lines.slice(title.length > LONGEST_TITLE ? 0 : count).join("\n");
  return { title: shorten(title, LONGEST_TITLE), rest, marks };
}
