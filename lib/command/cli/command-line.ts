import type { ProjectLocation } from "../../project/discovery.ts";
import { explain, usageError } from "../../system/errors.ts";
import type { Host } from "../../system/host.ts";
import { quoted, stripControls } from "../../system/text/text.ts";
import { execute, helpHint, withContext } from "../context.ts";
import type { Command, Routes } from "../declaration.ts";
import type { Console } from "../output/full-screen.ts";
import { renderResult, styleForProject, toJson, toPage } from "../output/output.ts";
import { progressOn } from "../output/progress.ts";
import type { Style } from "../output/style.ts";
import { commonFlagsIn, inputFrom, splitWords } from "./arguments.ts";
import { parameterName, parametersOf } from "./flags.ts";

const EXIT = { done: 0, error: 1, usage: 2, failedResult: 3 } as const;

export interface OutputStream {
  write(text: string): void;
  style: Style;
  isTerminal: boolean;
  /** The terminal's height, if it is known. */
  rows?: number;
}

/** The process that a command line runs in. */
export interface Terminal {
  /** The host is created on demand, because reading the environment needs a permission. */
  host(): Host;
  stdin(): ReadableStream<Uint8Array>;
  stdinIsTerminal?: boolean;
  /** The keys and size of the terminal, for a command that takes the whole screen. */
  console?: Omit<Console, "write">;
  stdout: OutputStream;
  stderr: OutputStream;
  /** From now on, Ctrl-C and SIGTERM abort the host's signal instead of ending the process. */
  catchSignals(): void;
}

/** Finds the command that `args` name and runs it. Returns the exit code. */
export async function runCommandLine(
  routes: Routes,
  version: string,
  args: string[],
  terminal: Terminal,
): Promise<number> {
  const { stdout } = terminal;
  if (args[0] === "help") args = [...args.slice(1), "--help"];
  // These flags are also accepted before the command, as in `--json work-item list`.
  if (args.length > 1 && /^--(json|debug)(=|$)/.test(args[0])) args = [...args.slice(1), args[0]];
  const names = Object.keys(routes);
  const words: string[] = [];
  const continues = (word: string) => names.some((name) => `${name} `.startsWith([...words, word, ""].join(" ")));
  while (words.length < args.length && continues(args[words.length])) words.push(args[words.length]);
  const rest = args.slice(words.length);
  if (Object.hasOwn(routes, words.join(" "))) {
    const code = await runCommand((await routes[words.join(" ")]()).default, rest, terminal);
    // A command such as `review` is also a group, whose other commands its help must name.
    if (names.some((name) => name.startsWith(`${words.join(" ")} `)) && commonFlagsIn(splitWords([], rest)).help) {
      stdout.write(toPage(["", await (await import("./help.ts")).overview(routes, words, stdout.style)]));
    }
    return code;
  }

  const { json, help } = commonFlagsIn(splitWords([], rest));
  if (["--version", "-V", "version"].includes(args[0])) {
    stdout.write(`${json ? toJson({ ok: true, version }) : version}\n`);
    return EXIT.done;
  }
  if (rest.length === 0 || (help && /^(-h|--help|--all)/.test(rest[0]))) {
    const { everydayHelp, overview } = await import("./help.ts");
    const isShort = words.length === 0 && !rest.some((word) => /^--all(=true)?$/.test(word));
    stdout.write(toPage(isShort ? everydayHelp(names, stdout.style) : await overview(routes, words, stdout.style)));
    return EXIT.done;
  }
  const typed = [...words, rest[0]].join(" ");
  const { unknownCommandHint } = await import("./help.ts");
  const hint = unknownCommandHint(names, words, rest[0]);
  return reportError(usageError(`There is no command ${quoted(typed)}.`, hint), { json, debug: false }, terminal);
}

/** Runs one command with the arguments that follow its name. Returns the exit code. */
export async function runCommand(command: Command, args: string[], terminal: Terminal): Promise<number> {
  const { stdout, stderr } = terminal;
  const parameters = parametersOf(command);
  const words = splitWords(parameters, args);
  const { json, debug, help } = commonFlagsIn(words);
  if (help) {
    const { commandHelp } = await import("./help.ts");
    stdout.write(toPage(commandHelp(command, stdout.style)));
    return EXIT.done;
  }

  const progress = progressOn(stderr.write, stderr.style, stderr.isTerminal, stderr.rows);
  const warned = new Set<string>();
  function warn(message: string): void {
    // A loop would repeat the same warning on every tick, so each is shown once.
    if (!warned.has(message)) progress.line(`${stderr.style.yellow("warning:")} ${stripControls(message)}`);
    if (warned.add(message).size > 100) warned.clear();
  }
  let background: Promise<void> | undefined;
  let location: ProjectLocation = {};
  try {
    const host = { ...terminal.host(), warn };
    const result = await withContext({
      host,
      audience: json ? "program" : "person",
      stdin: terminal.stdin,
      stream: (text) => json || stdout.write(stripControls(text)),
      progress,
      screen: json || !stdout.isTerminal ? undefined : {
        style: stdout.style,
        hasKeyboard: Boolean(terminal.stdinIsTerminal),
        console: terminal.console && terminal.stdinIsTerminal && host.env.TERM !== "dumb"
          ? { ...terminal.console, write: stdout.write }
          : undefined,
        async page(text, repository) {
          if (!await (await import("../output/pager.ts")).showInPager(host, text, repository)) stdout.write(text);
        },
      },
      async confirm(question) {
        if (!json && terminal.stdinIsTerminal && stderr.isTerminal) {
          await (await import("../output/prompt.ts")).confirm(question);
        }
      },
      keepAliveUntil: (work) => background = work,
    }, async (context) => {
      const input = await inputFrom(parameters, words, context, helpHint(command));
      location = input;
      if (command.interruptible) terminal.catchSignals();
      return execute(command, input, context, (path) => parameterName(parameters, path));
    }).finally(() => progress.panel([]));
    const indent = stdout.isTerminal ? 2 : undefined;
    if (json) stdout.write(`${toJson({ ok: true, ...result }, indent)}\n`);
    else {
      // A command that makes a project names it in its result.
      const style = await styleForProject(host, stdout.style, { ...location, ...result });
      stdout.write(renderResult(command, result, style));
    }
    await background;
    return command.failed?.(result) ? EXIT.failedResult : EXIT.done;
  } catch (error) {
    return reportError(error, { json, debug }, terminal);
  }
}

export function reportError(
  thrown: unknown,
  flags: { json: boolean; debug: boolean },
  { stdout, stderr }: Terminal,
): number {
  const { code, message, hint } = explain(thrown);
  if (flags.json && code !== "stdout_failed") stdout.write(`${toJson({ ok: false, error: message, code, hint })}\n`);
  stderr.write(`${stderr.style.red("error:")} ${stripControls(message)}\n${stripControls(hint)}\n`);
  if (flags.debug) stderr.write(`${stripControls(Deno.inspect(thrown))}\n`);
  return code === "usage" ? EXIT.usage : EXIT.error;
}
