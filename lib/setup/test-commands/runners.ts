// What is known about the programs that test scripts run. Each pattern is matched against one command of a script.

/** A command that may keep running after the tests have finished. */
export interface WatchMode {
  command: RegExp;
  /** The command ends by itself after all if it also matches this. */
  unless?: RegExp;
  /** The rule holds only if a file of the package with such a name has such a setting, or lacks it. */
  config?: { file: RegExp; setting: RegExp; isSet: boolean };
  /** The flag that makes it run once, when it is added at the end. */
  offFlag?: string;
  /** For a program that has no such flag and needs no package manager to be found: the flags to leave out. */
  removable?: RegExp;
}

const WATCH_OFF = / (--watch[= ]false|--no-watch)( |$)/;
const VITEST_ONCE = / (run|--run|--watch[= ]false|--no-watch)( |$)/;

/** The first row that matches decides. Plain `vitest` and `react-scripts test` are absent, since CI=true ends them. */
export const WATCH_MODES: WatchMode[] = [
  {
    command: /(^|[ /])(nodemon|node-dev|chokidar|onchange|watchexec|entr|npm-watch|ptw|pytest-watch|cargo-watch)( |$)/,
  },
  { command: /^watch |\b(tsx|cargo|gulp|grunt|turbo|nx) watch\b|\bcypress open\b|\bplaywright test .*--ui\b/ },
  { command: /\b(tsc|rollup|webpack|babel|tap)\b.* -w( |$)|\bember (test|t)\b.* (--serve|--server|-s)( |$)/ },
  { command: /\btestem( |$)/, unless: /\btestem ci\b/ },
  { command: / --watch(All|-all)(=true)?( |$)/, unless: / --watch(All|-all)[= ]false/, offFlag: "--watchAll=false" },
  { command: /\bvitest\b.* (watch|dev|-w|--watch(=true)?)( |$)/, unless: VITEST_ONCE, offFlag: "--run" },
  {
    command: /(^|[ /])vitest( |$)/,
    unless: VITEST_ONCE,
    config: { file: /^vite(st)?\.config\./, setting: /\bwatch:\s*true/, isSet: true },
    offFlag: "--run",
  },
  { command: /\b(jest|react-scripts|craco)\b.* --watch(=true)?( |$)/, unless: WATCH_OFF, offFlag: "--watch=false" },
  { command: /mocha\b.* (-w|--watch(=true)?)( |$)/, unless: WATCH_OFF, offFlag: "--watch=false" },
  {
    command: /(^|[ /])_?mocha( |$)/,
    unless: WATCH_OFF,
    config: { file: /^\.mocharc\./, setting: /\bwatch["']?:\s*true/, isSet: true },
    offFlag: "--watch=false",
  },
  { command: /(^|[ /])ng (test|t)( |$)/, unless: WATCH_OFF, offFlag: "--watch=false" },
  { command: /\bkarma start\b.* (--no-single-run|--single-run[= ]false)/ },
  {
    command: /\bkarma start\b/,
    unless: / --single-?run/i,
    config: { file: /^karma\.conf\./, setting: /\bsingleRun:\s*true/, isSet: false },
    offFlag: "--single-run",
  },
  { command: /^node (-\S+ )*--watch\b|^node .*--test .*--watch\b/, removable: / --watch(-path[= ]\S+|[\w-]*)/g },
  { command: /(^|[ /])ava\b.* -w( |$)| --watch(=true)?( |$)/, unless: WATCH_OFF },
];

/** Commands that test only what has been edited. In the clean worktree of a check, that is nothing. */
export const TESTS_ONLY_EDITS =
  /\bjest\b.* (-o|--onlyChanged|--lastCommit|--changedSince\S*)( |$)|\bvitest\b.* --changed\b|\bnx affected\b|\b(lerna|turbo)\b.* --(since|affected)\b/;

/** Commands that check nothing. */
export const NO_OPERATION = /^(echo|printf|exit|true|false|:|cd|set|export)( |$)/;

/** Commands that read the code without running it. */
export const STATIC_CHECK = /^(eslint|prettier|standard|xo|biome|oxlint|stylelint|tsc|vue-tsc)( |$)/;

/** Commands that exit with 0 when they find no test file. */
export const PASSES_WITHOUT_TESTS = /^node .*--test( |$)| --passWithNoTests\b/;

/** The end of a script that hides the failure of what comes before it. */
export const IGNORES_FAILURE = /(\|\||;)\s*(true|:|exit 0|echo\b[^&;|]*)\s*$/;

/** Commands that install or synchronise dependencies, which a check must leave alone. */
export const INSTALLS =
  /\b(npm (ci|i|install)|(pnpm|yarn|bun) (i|install)|pip3? install|(uv|poetry|pipenv|pdm) (sync|install)|uv run(?!.* --no-sync)|hatch (run|test))( |$)|(^|-m |run )(tox|nox|uvx)( |$)/;

/** Splits a shell script into its commands, without quotes, variable assignments and wrappers such as `cross-env`. */
export function commandsIn(script: string): string[] {
  const commands = script.replace(/\\\r?\n/g, " ").replace(/^\s*#.*/gm, "")
    .match(/(?:"[^"]*"|'[^']*'|\d?>&\d|[^&|;\n])+/g) ?? [];
  return commands.map((command) =>
    command.replace(/^[\s(]*((\w+=("[^"]*"|'[^']*'|\S*)|cross-env|env|npx|exec)(\s+|$))*/, "")
      .replace(/["']|\)\s*$/g, "").replace(/\s+/g, " ").trim()
  ).filter(Boolean);
}
