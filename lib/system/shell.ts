import type { Platform } from "./host.ts";

/** Joins words into a command line in which each stays one word, whatever it contains. */
export function shellLine(words: readonly string[], platform: Platform): string {
  return words.map(platform === "windows" ? quoteForCmd : quoteForSh).join(" ");
}

function quoteForSh(word: string): string {
  return /^[\w@%+:,./-]+$/.test(word) || /^-[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

function quoteForCmd(word: string): string {
  if (/^[\w@+:./\\-]+$/.test(word)) return word;
  return `"${word.replace(/(\\*)("|$)/g, "$1$1$2$2").replaceAll("%", '"^%"')}"`;
}

/** A script, and the file name for it, that passes its arguments on to `words`. */
export function forwardingScript(name: string, words: readonly string[], platform: Platform): [string, string] {
  const line = shellLine(words, platform);
  return platform === "windows" ? [`${name}.cmd`, `@${line} %*\r\n`] : [name, `#!/bin/sh\nexec ${line} "$@"\n`];
}

/** The words that start a program which npm installed. On Windows that is a `.cmd` script, which needs the shell. */
export function programWords(words: readonly string[], platform: Platform): string[] {
  return platform === "windows" ? ["cmd.exe", "/d", "/c", ...words] : [...words];
}
