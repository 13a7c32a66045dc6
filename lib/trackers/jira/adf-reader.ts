import { longestTicks } from "../remote/markdown.ts";

/** A node of the Atlassian Document Format. */
export interface AdfNode {
  type: string;
  text?: string;
  attrs?: Record<string, string | number | undefined>;
  marks?: { type: string; attrs?: { href?: string } }[];
  content?: AdfNode[];
}

const INLINE = ["text", "hardBreak", "mention", "emoji", "inlineCard", "status", "date", "mediaInline", "placeholder"];
const EMPHASIS: Record<string, string> = { strong: "**", em: "*", strike: "~~" };

/** Markdown for a document or any block in it. Of a node that is not known, the text is kept. */
export function fromAdf(node: AdfNode): string {
  const { type, attrs = {}, content = [] } = node;
  switch (type) {
    case "codeBlock": {
      const code = content.map(({ text }) => text).join("");
      const fence = "`".repeat(Math.max(3, longestTicks(code.match(/^ *`+/gm)?.join(" ") ?? "") + 1));
      return `${fence}${attrs.language ?? ""}\n${code && `${code}\n`}${fence}`;
    }
    case "heading":
      return `${"#".repeat(Number(attrs.level))} ${contentOf(content)}`;
    case "rule":
      return "---";
    case "blockquote":
    case "panel":
      return contentOf(content).split("\n").map((line) => line ? `> ${line}` : ">").join("\n");
    case "bulletList":
    case "decisionList":
      return content.map((item) => listItem("- ", item)).join("\n");
    case "orderedList":
      return content.map((item, index) => listItem(`${Number(attrs.order ?? 1) + index}. `, item)).join("\n");
    case "taskList":
      return content.map((item) =>
        item.type === "taskList"
          ? fromAdf(item).replace(/^/gm, "  ")
          : listItem("- ", item, item.attrs?.state === "DONE" ? "[x] " : "[ ] ")
      ).join("\n");
    case "table":
      return tableOf(content);
    case "media":
      return `(attachment${attrs.alt ? `: ${attrs.alt}` : ""})`;
    default:
      return [attrs.title, attrs.url, contentOf(content)].filter(Boolean).join("\n\n");
  }
}

function contentOf(nodes: AdfNode[], isInList = false): string {
  if (nodes.every(({ type }) => INLINE.includes(type))) return nodes.map(inlineMarkdown).join("");
  return nodes.map((node, index) => {
    const gap = index === 0 ? "" : isInList && node.type !== "paragraph" ? "\n" : "\n\n";
    return gap + fromAdf(node);
  }).join("");
}

function listItem(bullet: string, { content = [] }: AdfNode, box = ""): string {
  return bullet + box + contentOf(content, true).replace(/\n(?=[^\n])/g, `\n${" ".repeat(bullet.length)}`);
}

function tableOf(rows: AdfNode[]): string {
  const cells = rows.map(({ content = [] }) =>
    content.map((cell) => fromAdf(cell).replace(/\n+/g, " ").replaceAll("|", "\\|"))
  );
  return cells.toSpliced(1, 0, (cells[0] ?? []).map(() => "---")).map((row) => `| ${row.join(" | ")} |`).join("\n");
}

export function inlineMarkdown({ type, text, attrs = {}, marks = [] }: AdfNode): string {
  if (type === "hardBreak") return "\n";
  if (type === "date") return new Date(Number(attrs.timestamp)).toJSON()?.slice(0, 10) ?? "";
  const plain = text ?? String(attrs.text ?? attrs.url ?? attrs.shortName ?? "");
  const ticks = marks.some(({ type }) => type === "code") ? "`".repeat(longestTicks(plain) + 1) : "";
  return marks.reduce((inner, { type, attrs }) => {
    if (type === "link") return attrs?.href === inner ? inner : `[${inner}](${attrs?.href})`;
    return `${EMPHASIS[type] ?? ""}${inner}${EMPHASIS[type] ?? ""}`;
  }, ticks + plain + ticks);
}
