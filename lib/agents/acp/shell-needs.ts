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
];

const NETWORK = /^(curl|wget|ssh|scp|sftp|nc|telnet) (?!--?(version|help|V)$)/;
const LOOPBACK = /^(\w+:\/\/)?(localhost|127(\.\d+){3}|\[::1\])([:/]|$)/;

/** Words after which the real command begins. */
const PREFIX = /^(\w+=.*|env|time|exec|command|nohup|if|then|else|do|while|until|!|\{)$/;
const HERE_DOCUMENT = /<<-?\s*(['"]?)(\w+)\1(.*)\n(?:[^]*?\n)??[\t ]*\2(?=\n|$)/g;
const TOKEN = /(?:'[^']*'|"(?:\\[^]|[^"\\])*"|\\[^]|[^\s;&|()`'"\\])+|[;&|()`\n]/g;

export function needsOf(line: string): Need[] {
  return commandsIn(line).flatMap((words): Need[] => {
    const [program, ...args] = words;
    if (/^(ba|z|da)?sh$/.test(program) && /^-\w*c$/.test(args[0])) return needsOf(args[1] ?? "");
    const command = words.join(" ");
    if (HOST.some((pattern) => pattern.test(command))) return ["host"];
    if (INSTALL.some((pattern) => pattern.test(command))) return ["install"];
    const urls = args.filter((arg) => /^\w+:\/\//.test(arg));
    const isLocal = args.some((arg) => LOOPBACK.test(arg)) && urls.every((url) => LOOPBACK.test(url));
    return NETWORK.test(command) && !isLocal ? ["network"] : [];
  });
}

/** The words of each simple command. Text in quotes or in a here-document starts no command. */
function commandsIn(line: string): string[][] {
  const commands: string[][] = [[]];
  for (const token of line.replace(HERE_DOCUMENT, "$3").replaceAll("\\\n", " ").match(TOKEN) ?? []) {
    const words = commands.at(-1)!;
    const word = token.replace(/'([^']*)'|"((?:\\[^]|[^"\\])*)"/g, "$1$2");
    if (/^[;&|()`\n]$/.test(token)) commands.push([]);
    else if (words.length > 0) words.push(word);
    else if (!PREFIX.test(word) && !/^(timeout|\d+[smh]?)$/.test(word)) words.push(word.split("/").at(-1)!);
  }
  return commands.filter((words) => words.length > 0);
}
