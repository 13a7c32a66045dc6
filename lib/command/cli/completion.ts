import type { Routes } from "../declaration.ts";
import { COMMON_FLAGS } from "./arguments.ts";
import { type Parameter, parametersOf } from "./flags.ts";

// Each script passes the typed line to `dev-nexus complete`, so it never goes out of date. If that prints no
// candidates, the shell completes file names.

export const COMPLETION_SCRIPTS = {
  bash: `_dev_nexus() {
  COMPREPLY=($(dev-nexus complete "--line=\${COMP_LINE:0:COMP_POINT}" 2>/dev/null))
  [[ $COMP_WORDBREAKS != *=* ]] || COMPREPLY=("\${COMPREPLY[@]#--*=}")
}
complete -o default -F _dev_nexus dev-nexus`,
  zsh: `#compdef dev-nexus
_dev_nexus() {
  local -a found=(\${(f)"$(dev-nexus complete "--line=\${words[1,CURRENT]}" 2>/dev/null)"})
  if (( $#found )); then compadd -a found; else compset -P '--[^=]#='; _files; fi
}
if [[ $funcstack[1] == _dev-nexus ]]; then _dev_nexus; else compdef _dev_nexus dev-nexus; fi`,
  fish: `function __dev_nexus
  set -l found (dev-nexus complete --line=(commandline --cut-at-cursor --current-process | string collect) 2>/dev/null)
  if not set -q found[1]
    set -l parts (string match --regex -- '^(--[^=]+=|)(.*)' (commandline --current-token))
    set found "$parts[2]"(__fish_complete_path "$parts[3]")
  end
  string join \\n -- $found
end
complete --command dev-nexus --no-files --arguments '(__dev_nexus)'`,
  powershell: `Register-ArgumentCompleter -Native -CommandName dev-nexus -ScriptBlock {
  param($word, $command, $cursor)
  $length = $cursor - $command.Extent.StartOffset
  $line = $command.ToString().PadRight($length).Substring(0, $length)
  dev-nexus complete "--line=$line" | ForEach-Object { [System.Management.Automation.CompletionResult]::new($_) }
}`,
} as const;

/** What the last word of `line` could become. The line starts with the program's name. */
export async function candidatesFor(routes: Routes, line: string): Promise<string[]> {
  const before = line.trimStart().split(/\s+/).slice(1);
  const typed = before.pop() ?? "";
  if (["help", "--json", "--debug"].includes(before[0])) before.shift();
  // A command such as `review` comes before those of its group, so the last match is the longest.
  const name = Object.keys(routes).findLast((name) => `${before.join(" ")} `.startsWith(`${name} `));
  const isGroup = Object.keys(routes).some((each) => each.startsWith(`${before.join(" ")} `));
  const all = name && (!isGroup || typed.startsWith("-"))
    ? wordsOfCommand(parametersOf((await routes[name]()).default), before, typed)
    : await nextWords(routes, before, typed);
  return [...new Set(all)].filter((word) => word.startsWith(typed));
}

async function nextWords(routes: Routes, before: string[], typed: string): Promise<string[]> {
  if (typed.startsWith("-")) return before.length > 0 ? ["--help"] : ["--help", "--version"];
  const words: string[] = [];
  for (const name of Object.keys(routes).filter((name) => name.startsWith([...before, typed].join(" ")))) {
    // Only commands of one word are ever hidden, so the others need not be loaded.
    if (name.includes(" ") || !(await routes[name]()).default.hidden) words.push(name.split(" ")[before.length]);
  }
  return words;
}

function wordsOfCommand(parameters: Parameter[], before: string[], typed: string): readonly string[] {
  const valuesOf = ({ choices, suggest }: Parameter) => choices ?? suggest?.(before) ?? [];
  const flags = parameters.filter(({ positional }) => !positional);
  const awaiting = flags.find(({ name, value }) => value && `--${name}` === before.at(-1));
  if (awaiting) return valuesOf(awaiting);
  const joined = flags.find(({ name }) => typed.startsWith(`--${name}=`));
  if (joined) return valuesOf(joined).map((value) => `--${joined.name}=${value}`);
  if (!typed.startsWith("-")) return parameters.filter(({ positional }) => positional).flatMap(valuesOf);
  return [...flags.map(({ name }) => name), ...Object.keys(COMMON_FLAGS)].map((name) => `--${name}`);
}
