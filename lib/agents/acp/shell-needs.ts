import { isAbsolute, resolve } from "node:path";
import type { ShellCommand } from "./shell-commands.ts";

// What a shell line plainly needs. This catches an agent's mistakes, and is no sandbox: a script can do anything.

export type Need = "host" | "install" | "network";

const HOST = [
  /^(sudo|doas|su)\b/,
  /^(apt|apt-get|dnf|yum|zypper|apk|brew|snap|choco|winget|pipx) (-\S+ )*(install|add|remove|uninstall|purge|upgrade)\b/,
  /^(systemctl|launchctl) (-\S+ )*(start|stop|restart|enable|disable|load|unload)\b/,
  /^(npm|pnpm|bun) (?=(.* )?(i|install|add|uninstall|remove|update)( |$))(.* )?(-g|--global)( |$)/,
  /^yarn global (add|remove)\b|^(cargo|uv tool) install\b/,
  /^git config (?=(.* )?--(global|system) )(?!(.* )?(--get\S*|--list|-l|get|list)( |$))(-\S+ )*[^-\s]\S* \S/,
];

const INSTALL = [
  /^(npm|pnpm|yarn|bun) ((-C|-w|-F|--(prefix|dir|cwd|filter|workspace)) \S+ |-\S+ )*(i|install|ci|add|update|upgrade)( |$)/,
  /^yarn( --(frozen-lockfile|immutable))?$/,
  /^((python[\d.]*|py) -m |uv )?pip[\d.]* (-\S+ )*install\b/,
  /^(uv|poetry|pipenv|pdm|conda|bundle|gem|composer) (-\S+ )*(add|install|sync|update|require)\b/,
  /^cargo (add|update|fetch)\b|^go (get|install|mod download)\b|^dotnet add\b/,
  /^(npx (-\S+ )*(-y|--yes)|(pnpm|yarn) dlx|uvx|pipx run) /,
];

const NETWORK = [
  /^(curl|wget|ssh|scp|sftp|nc|telnet|gh|glab) (?!--?(version|help|V)$)/,
  /^git (-[Cc] \S+ |-\S+ )*((push|pull|fetch|ls-remote)( |$)(?!\.( |$))|clone .*(:\/\/|@\S+:))/,
  /^(npm|pnpm|yarn|cargo) publish\b/,
];
const LOOPBACK = /^(\w+:\/\/)?(localhost|127(\.\d+){3}|\[::1\])([:/]|$)/;

const CHANGES_ALL_OPERANDS = /^(rm|rmdir|unlink|mv|mkdir|touch|tee|chmod|chown|truncate)$/;
const CHANGES_LAST_OPERAND = /^(cp|ln|install|rsync)$/;

export function needsOf(commands: ShellCommand[]): Need[] {
  return commands.flatMap(({ words }): Need[] => {
    const isAnyOf = (patterns: RegExp[]) => patterns.some((pattern) => pattern.test(words.join(" ")));
    if (isAnyOf(HOST)) return ["host"];
    if (isAnyOf(INSTALL)) return ["install"];
    const urls = words.filter((word) => /^\w+:\/\//.test(word));
    const isLocal = words.some((word) => LOOPBACK.test(word)) && urls.every((url) => LOOPBACK.test(url));
    return isAnyOf(NETWORK) && !isLocal ? ["network"] : [];
  });
}

/** The paths that the commands write or delete. The shell's folder is unknown, so a relative one counts only after a cd. */
export function pathsChangedBy(commands: ShellCommand[], home: string): string[] {
  let folder: string | undefined;
  function located(word: string): string[] {
    const path = word.replace(/^(~|\$HOME|\$\{HOME\})(?=\/|$)/, () => home);
    if (path.includes("$")) return [];
    return isAbsolute(path) ? [resolve(path)] : folder ? [resolve(folder, path)] : [];
  }
  return commands.flatMap(({ words: [program, ...args], outputs }) => {
    const operands = args.filter((arg) => !arg.startsWith("-"));
    if (program === "cd") [folder] = operands.slice(0, 1).flatMap(located);
    const editsInPlace = program === "sed" && args.some((arg) => /^(-[a-zA-Z]*i|--in-place)/.test(arg));
    const changed = CHANGES_ALL_OPERANDS.test(program)
      ? operands
      : CHANGES_LAST_OPERAND.test(program) || editsInPlace
      ? operands.slice(-1)
      : [];
    return [...changed, ...outputs].flatMap(located);
  });
}
