import { longestTicks, markdownBlocks } from "../remote/markdown.ts";

const COMMAND = /^[ \t]*\/[a-z_]+(?:[ \t\f\v].*)?$/gim;
const WRAPPED = /^(`{2,}) ([ \t]*\/[a-z_]+(?:[ \t\f\v].*)?) \1$/gim;

/** GitLab would carry out a line such as `/close`, and remove it. As inline code it stays text. */
export function withoutQuickActions(text: string): string {
  // GitLab drops carriage returns first, so one inside a word would hide the command from us alone.
  return outsideCode(text.replaceAll("\r", ""), COMMAND, (line) => {
    const ticks = "`".repeat(Math.max(2, longestTicks(line) + 1));
    return `${ticks} ${line} ${ticks}`;
  });
}

/** The text that `withoutQuickActions` was given. */
export function asWritten(text: string): string {
  return outsideCode(text, WRAPPED, (_, __, line) => line);
}

function outsideCode(text: string, pattern: RegExp, replace: (...match: string[]) => string): string {
  if (text.search(pattern) < 0) return text;
  const blocks = markdownBlocks(text) ?? [];
  // Front matter and `>>>` quotes are GitLab's own, and may end what looks to us like a code block.
  const isUnderstood = !/^\s*(---|\+\+\+|;;;)|(^|\n) *>>>/.test(text) && blocks.map(({ raw }) => raw).join("") === text;
  if (!isUnderstood) return text.replace(pattern, replace);
  return blocks.map(({ type, raw }) => {
    // An indented line is no code at the very start, where GitLab trims it.
    if (type === "code" && !/^\s*\//.test(raw)) return raw;
    // What is indented in a list is no command, and may be in a code block there.
    return raw.replace(
      pattern,
      (...match) => type === "list" && /^[ \t]/.test(match[0]) ? match[0] : replace(...match),
    );
  }).join("");
}
