import { Lexer, type Token } from "marked";

const LONGEST_TEXT = 100_000;
const DEEP_NESTING = /^(?:[ \t]*(?:>|[-*+] |\d{1,9}[.)] )){16}/m;

/** The blocks of a Markdown text, or undefined for one that would take the lexer too long or too deep. */
export function markdownBlocks(text: string): Token[] | undefined {
  return text.length > LONGEST_TEXT || DEEP_NESTING.test(text) ? undefined : new Lexer().blockTokens(text, []);
}

/** The length of the longest run of backticks, which a span or fence around `text` has to exceed. */
export function longestTicks(text: string): number {
  return (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 0);
}
