import { NexusError } from "../errors.ts";
import type { Host } from "../host.ts";
import type { Platform } from "../platform.ts";

/** Joins words into a command line in which each stays one word, whatever it contains. */
export function shellLine(words: readonly string[], platform: Platform): string {
  return words.map((word) => platform === "windows" ? quoteForCmd(word) : quoteForSh(word)).join(" ");
}

function quoteForSh(word: string): string {
  return /^[\w@%+:,./-]+$/.test(word) || /^-[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/**
 * The word is parsed twice: by cmd, and then by the program. A quote is doubled, so that cmd never sees the word
 * unquoted, not even when a `.cmd` script hands it on. Backslashes count only before a quote, and are doubled there.
 */
function quoteForCmd(word: string, { inScript = false } = {}): string {
  if (/^[\w@+:./\\-]+$/.test(word)) return word;
  // On a command line, cmd expands %NAME% even within quotes, and a caret works only outside them.
  const escaped = word.replace(/(\\*)("|%|$)/g, (_, slashes: string, sign: string) => {
    if (sign !== "%") return slashes + slashes + sign + sign;
    return inScript ? `${slashes}%%` : `${slashes}${slashes}"^%"`;
  });
  return `"${escaped}"`;
}

export interface ShellCall {
  words: string[];
  /** The words must reach the shell as they are: cmd does not understand the usual quoting of arguments. */
  verbatim: boolean;
}

/** Runs `line` in the system's shell. If `held`, the shell first waits for a line of input, and gives the command none. */
export function shellCall({ env, platform }: Pick<Host, "env" | "platform">, line: string, held = false): ShellCall {
  if (platform !== "windows") {
    const script = held ? ['read -r go && exec /bin/sh -c "$0" </dev/null', line] : [line];
    return { words: ["/bin/sh", "-c", ...script], verbatim: false };
  }
  if (/[\r\n]/.test(line.trim())) {
    throw new NexusError(
      "multiline_command",
      `Windows would run only the first line of this command: ${line}`,
      "Join its lines with &&, or put them in a script.",
    );
  }
  const script = `${held ? "(set /p DEV_NEXUS_GO= || exit 1) & " : ""}${line.trim()}`;
  return { words: [env.COMSPEC ?? "cmd.exe", "/d", "/v:off", "/s", "/c", `"${script}"`], verbatim: true };
}

/** The file name under which a shell of that system finds a script. */
export function shimName(name: string, platform: Platform): string {
  return platform === "windows" ? `${name}.cmd` : name;
}

/** Scripts, by file name, that pass their arguments on to `words`. Agents on Windows may use Git's bash, so it gets both. */
export function forwardingScripts(name: string, words: readonly string[], platform: Platform): Record<string, string> {
  const forSh = { [name]: `#!/bin/sh\nexec ${shellLine(words, "linux")} "$@"\n` };
  if (platform !== "windows") return forSh;
  const line = words.map((word) => quoteForCmd(word, { inScript: true })).join(" ");
  // Else cmd reads the script in the console's code page, and misreads a path such as C:\Users\José.
  const asUtf8 = /\P{ASCII}/u.test(line) ? "@chcp 65001 >NUL\r\n" : "";
  return { ...forSh, [shimName(name, platform)]: `${asUtf8}@${line} %*\r\n` };
}
