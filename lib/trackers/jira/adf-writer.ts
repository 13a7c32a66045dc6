import { Lexer, type Token, type Tokens } from "marked";
import { markdownBlocks } from "../remote/markdown.ts";
import { type AdfNode, inlineMarkdown } from "./adf-reader.ts";

/** Markdown as an Atlassian document. What the format cannot hold exactly stays literal text, so nothing is lost. */
export function toAdf(markdown: string): AdfNode & { version: 1 } {
  return { type: "doc", version: 1, content: blocksIn(markdown.replace(/\r\n?/g, "\n")) };
}

function blocksIn(markdown: string, isNested = false): AdfNode[] {
  const tokens = markdownBlocks(markdown);
  return tokens ? blocksOf(tokens, isNested) : [paragraph(markdown)];
}

/** Lists and quotes may hold only paragraphs, lists and code. */
function blocksOf(tokens: Token[], isNested = false): AdfNode[] {
  return tokens.filter(({ raw }) => /\S/.test(raw)).map((token): AdfNode => {
    if (token.type === "code") {
      const { lang, text } = token as Tokens.Code;
      return { type: "codeBlock", ...lang && { attrs: { language: lang } }, content: text ? [textNode(text)] : [] };
    }
    if (token.type === "list") return listOf(token as Tokens.List);
    if (token.type === "heading" && !isNested) {
      return { type: "heading", attrs: { level: token.depth }, content: inlineOf(token.text) };
    }
    if (token.type === "hr" && !isNested) return { type: "rule" };
    const quoted = token.type === "blockquote" && !isNested ? blocksOf(token.tokens!, true) : [];
    return quoted.length > 0 ? { type: "blockquote", content: quoted } : paragraph(token.raw.replace(/^\n+|\n+$/g, ""));
  });
}

function listOf({ ordered, start, items }: Tokens.List): AdfNode {
  const content = items.map(({ text, task, checked }) => {
    const source = task ? `[${checked ? "x" : " "}] ${text.replace(/^\[[ xX]\] +/, "")}` : text;
    const blocks = blocksIn(source, true);
    const startsWell = ["paragraph", "codeBlock"].includes(blocks[0]?.type);
    return { type: "listItem", content: startsWell ? blocks : [paragraph(""), ...blocks] };
  });
  return ordered ? { type: "orderedList", attrs: { order: Number(start) }, content } : { type: "bulletList", content };
}

function paragraph(markdown: string): AdfNode {
  return { type: "paragraph", content: inlineOf(markdown) };
}

const textNode = (text: string): AdfNode => ({ type: "text", text });

/** The lexer takes time that grows with the square of a line's length. */
const LONGEST_STYLED_LINE = 2000;

function inlineOf(markdown: string): AdfNode[] {
  return markdown.split("\n").flatMap((line, index) => {
    const nodes = line.length > LONGEST_STYLED_LINE ? [] : Lexer.lexInline(line).map(styled);
    const isExact = nodes.map(inlineMarkdown).join("") === line;
    return [...index > 0 ? [{ type: "hardBreak" }] : [], ...isExact ? nodes : [textNode(line)]];
  });
}

/** Only what reads back as it was written gets a style: `__init__` must not become `**init**`. */
function styled(token: Token): AdfNode {
  const isWebLink = token.type === "link" && /^https?:\/\/[^\s|\]]+$/.test(token.href);
  const type = isWebLink ? "link" : { strong: "strong", em: "em", codespan: "code" }[token.type];
  if (!type || !("text" in token) || !token.text) return textNode(token.raw);
  const node = { ...textNode(token.text), marks: [{ type, ...isWebLink && { attrs: { href: token.href } } }] };
  return inlineMarkdown(node) === token.raw ? node : textNode(token.raw);
}
