import { type AdfNode, fromAdf, inlineMarkdown } from "./adf-reader.ts";

// Jira Data Center keeps text as wiki markup. Both directions go through the document format of Jira Cloud.

/** Any other language gets an error banner, so its name is kept as the block's title. */
const HIGHLIGHTED =
  "bash c c# c++ cpp css erlang go groovy haskell html java javascript js json lua objc perl php python r ruby scala sh sql swift xml yaml"
    .split(" ");
const INVISIBLE = "\u200b";

export function toWiki({ content = [] }: AdfNode): string {
  return content.map((node) => blockOf(node, "")).join("\n\n");
}

function blockOf(node: AdfNode, bullets: string): string {
  const { type, attrs = {}, content = [] } = node;
  if (type === "codeBlock") return codeOf(content[0]?.text ?? "", String(attrs.language ?? ""));
  if (type === "heading") return `h${attrs.level}. ${content.map(inlineOf).join("")}`;
  if (type === "rule") return "----";
  if (type === "blockquote") return `{quote}\n${toWiki(node)}\n{quote}`;
  if (type === "paragraph") return content.map(inlineOf).join("");
  // A list that does not count from 1 cannot be said in the markup.
  if ((attrs.order ?? 1) !== 1) return escaped(fromAdf(node));
  const own = bullets + (type === "orderedList" ? "#" : "*");
  return content.map((item) => {
    const blocks = item.content!.map((block, index) =>
      // An empty line would end the list.
      (index > 0 && block.type === "paragraph" ? "\\\\\n" : "") + blockOf(block, own)
    );
    return `${own} ${item.content![0].type === "codeBlock" ? "\n" : ""}${blocks.join("\n")}`;
  }).join("\n");
}

function codeOf(code: string, language: string): string {
  const title = language && `:title=${language.replace(/[|}=]/g, " ")}`;
  const [macro, options] = HIGHLIGHTED.includes(language) && !code.includes("{code")
    ? ["code", `:${language}`]
    : code.includes("{noformat") && !code.includes("{code")
    ? ["code", title]
    : ["noformat", title];
  // Nothing can be escaped inside a block, so its own end is broken up.
  return `{${macro}${options}}\n${code.replaceAll(`{${macro}`, `{${INVISIBLE}${macro}`)}\n{${macro}}`;
}

function inlineOf({ type, text = "", marks: [mark] = [] }: AdfNode): string {
  if (type === "hardBreak") return "\n";
  if (mark?.type === "link") return text === mark.attrs!.href ? `[${text}]` : `[${escaped(text)}|${mark.attrs!.href}]`;
  const [open, close = open] = { strong: ["{*}"], em: ["{_}"], code: ["{{", "}}"] }[mark?.type] ?? [""];
  return open + escaped(text) + close;
}

function escaped(text: string): string {
  return text.replace(/\\|&(?=#?\w+;)/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/[{}[\]*_!|+^~]|(?<!&)#|\?(?=\?)|(?<![\p{L}\d])-|-(?![\p{L}\d])/gu, "\\$&")
    .replace(/^([ \t]*(?:h[1-6]|bq))\./gim, "$1&#46;");
}

const BLOCK = /(?<![\\{])\{(code|noformat)(?::([^}\n]*))?\}\n?([^]*?)\n?\{\1\}/g;

export function fromWiki(markup: string): AdfNode {
  const codeBlocks: AdfNode[] = [];
  // Each code block is extracted, and replaced by a one-line placeholder.
  const text = markup.replace(/\r\n?|\0/g, "\n").replace(BLOCK, (_, macro, options = "", code) => {
    const language = options.match(/^(?:language=|title=)?([^|=]+)(?:\||$)/)?.[1];
    const content = [{ type: "text", text: code.replaceAll(`{${INVISIBLE}${macro}`, `{${macro}`) }];
    return `\0${codeBlocks.push({ type: "codeBlock", attrs: { language }, content }) - 1}\0`;
  }).replace(/\n?\0(\d+)\0\n?/g, "\n\0$1\n");
  const content = text.split(/(?<!\\)\{quote\}/).flatMap((part, index) => {
    const blocks = blocksOf(part.split("\n"), codeBlocks);
    return index % 2 === 1 ? [{ type: "blockquote", content: blocks }] : blocks;
  });
  return { type: "doc", content };
}

function blocksOf(lines: string[], codeBlocks: AdfNode[]): AdfNode[] {
  const blocks: AdfNode[] = [];
  /** The lists that the line before was in, from the outside in. */
  let lists: AdfNode[] = [];
  let open: AdfNode | undefined;
  const inside = () => lists.at(-1)?.content?.at(-1)?.content ?? blocks;
  const textOf = (line: string) => [{ type: "text", text: markdownOf(line) }];

  for (const line of lines) {
    const [, bullets, item] = line.match(/^\s*([*#]{1,32}|-) (.*)$/) ?? [];
    const [, kind, rest] = line.match(/^\s*(h[1-6]|bq)\. ?(.*)$/) ?? [];
    const wasOpen = open;
    open = undefined;
    if (bullets) {
      lists = lists.slice(0, bullets.length);
      for (const [depth, bullet] of [...bullets].entries()) {
        const type = bullet === "#" ? "orderedList" : "bulletList";
        if (lists[depth]?.type !== type) {
          lists = lists.slice(0, depth);
          inside().push({ type, content: [] });
          lists.push(inside().at(-1)!);
        } else if (depth < bullets.length - 1) continue;
        lists[depth].content!.push({ type: "listItem", content: [] });
      }
      if (item) inside().push(open = { type: "paragraph", content: textOf(item) });
    } else if (line.startsWith("\0")) inside().push(codeBlocks[Number(line.slice(1))]);
    else if (kind || /^(-{4,})?\s*$/.test(line)) {
      lists = [];
      if (kind === "bq") blocks.push({ type: "blockquote", content: textOf(rest) });
      else if (kind) blocks.push({ type: "heading", attrs: { level: kind[1] }, content: textOf(rest) });
      else if (line.startsWith("-")) blocks.push({ type: "rule" });
    } else if (line === "\\\\") continue;
    else if (wasOpen) (open = wasOpen).content!.push({ type: "hardBreak" }, ...textOf(line));
    else inside().push(open = { type: "paragraph", content: textOf(line) });
  }
  return blocks;
}

const CHARACTER = String.raw`(?:\\.|[^\\])`;
const INLINE = new RegExp(
  [
    String.raw`\\(?<literal>[{}[\]*_!|+^~#?-])`,
    String.raw`&#(?<code>38|46|92);`,
    String.raw`\{\{(?<monospace>${CHARACTER}{1,4000}?)\}\}`,
    String.raw`\{(?<forced>[*_])\}(?<forcedText>${CHARACTER}{1,4000}?)\{\k<forced>\}`,
    String.raw`(?<![\w*])\*(?<bold>[^\s*](?:[^*]*[^\s*\\])?)\*(?![\w*])`,
    String.raw`\[(?:(?<label>(?:\\.|[^\\|[\]])+)\|)?(?<href>https?://[^\s|\]]+)\]`,
  ].join("|"),
  "g",
);

function markdownOf(line: string): string {
  return line.replace(INLINE, (...match) => {
    const { literal, code, monospace, forced, forcedText, bold, label, href } = match.at(-1);
    if (literal ?? code) return literal ?? String.fromCharCode(code);
    const type = href ? "link" : monospace ? "code" : forced === "_" ? "em" : "strong";
    const inner = monospace ?? forcedText ?? bold ?? label;
    return inlineMarkdown({ type: "text", text: inner ? markdownOf(inner) : href, marks: [{ type, attrs: { href } }] });
  });
}
