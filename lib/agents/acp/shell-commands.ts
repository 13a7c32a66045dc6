// Splits a shell line into its commands, well enough to see what it plainly does.

export interface ShellCommand {
  /** The program's name without its folder, and its arguments. Empty if there is only a redirection. */
  words: string[];
  /** The files that its output is redirected to. */
  outputs: string[];
}

/** Words that come before the real command: assignments, keywords, wrappers, and a wrapper's options. */
const PREFIX =
  /^(\w+=[^]*|env|time|timeout|exec|nice|nohup|xargs|command|if|then|else|do|while|until|!|\{|\d+[smh]?|-\S*)$/;
const HERE_DOCUMENT = /<<-?\s*(['"]?)(\w+)\1(.*)\n(?:[^]*?\n)??[\t ]*\2(?=\n|$)/g;
const TOKEN = /#.*|[\d&]?>[>|&]?|<+|(?:'[^']*'|"(?:\\[^]|[^"\\])*"|\\[^]|[^\s;&|()<>`'"\\])+|[;&|()`\n]/g;

/** Text in quotes, a comment or a here-document starts no command, except for the script of `sh -c`. */
export function commandsIn(line: string): ShellCommand[] {
  const commands: ShellCommand[] = [{ words: [], outputs: [] }];
  let previous = "";
  for (const token of line.replace(HERE_DOCUMENT, "$3").replaceAll("\\\n", " ").match(TOKEN) ?? []) {
    const { words, outputs } = commands.at(-1)!;
    const word = token.replace(/'([^']*)'|"((?:\\[^]|[^"\\])*)"|\\([^])/g, "$1$2$3");
    if (/^[;&|()`\n]$/.test(token)) commands.push({ words: [], outputs: [] });
    else if (/^[\d&]?>[>|]?$/.test(previous)) outputs.push(word);
    else if (!token.startsWith("#") && ![token, previous].some((each) => /^(<|[\d&]?>)/.test(each))) {
      if (words.length > 0) words.push(word);
      // `command -v` only looks a program up.
      else if (!PREFIX.test(word) || previous === "command") words.push(word.split("/").at(-1)!);
    }
    previous = token;
  }
  return commands.flatMap(withInnerScript);
}

function withInnerScript({ words, outputs }: ShellCommand): ShellCommand[] {
  const flag = /^(ba|z|da)?sh$/.test(words[0]) ? words.findIndex((word) => /^-\w*c$/.test(word)) : -1;
  return flag < 0 ? [{ words, outputs }] : [{ words: [], outputs }, ...commandsIn(words[flag + 1] ?? "")];
}
