import { resolve } from "node:path";
import { findProject, type ProjectLocation } from "../project/discovery.ts";
import { openWorkspace, type Workspace } from "../project/workspace.ts";
import { usageError } from "../system/errors.ts";
import { readStreamText, readText, statOrNull } from "../system/files/files.ts";
import type { Host } from "../system/host.ts";
import type { Decode } from "../system/text/encoding.ts";
import { formatKeyPath } from "../system/text/json.ts";
import { check, describeUnknownKey } from "../system/text/schema.ts";
import type { Command } from "./declaration.ts";
import type { Console } from "./output/full-screen.ts";
import { type Progress, silentProgress } from "./output/progress.ts";
import type { Style } from "./output/style.ts";

/** What a command may use besides its input. */
export interface Context {
  host: Host;
  /** Who reads the result. People and models get short defaults; programs get everything. */
  audience: "person" | "program" | "model";
  /** The project's workspace, which stays open until the command has ended. */
  open(location: ProjectLocation, access: { writes: boolean }): Promise<Workspace>;
  stdin(): ReadableStream<Uint8Array>;
  /** Shows a person output as it comes, ahead of the result. */
  stream(text: string): void;
  progress: Progress;
  /** Set where a person reads the result on a terminal. `page` takes text that is already safe to show there. */
  screen?: {
    style: Style;
    page(text: string, repository: string): Promise<void>;
    hasKeyboard: boolean;
    /** Set if the person can also type there, and a command can take the whole screen. */
    console?: Console;
  };
  /** Asks for confirmation on a terminal, and throws if the answer is no. Without a terminal, it just returns. */
  confirm(question: string): Promise<void>;
  /** Keeps the process alive after its result is printed, until `work` ends. Servers use this. */
  keepAliveUntil(work: Promise<void>): void;
}

/** Calls `work` with a context, then closes the workspaces that it opened. */
export async function withContext<T>(
  parts: Pick<Context, "host"> & Partial<Context>,
  work: (context: Context) => Promise<T>,
): Promise<T> {
  const opened: Workspace[] = [];
  try {
    return await work({
      audience: "program",
      async open(location, access) {
        const project = await findProject(parts.host, location);
        const workspace = await openWorkspace(parts.host, project, {
          writes: access.writes,
          homePath: location.homePath,
        });
        opened.push(workspace);
        return workspace;
      },
      stdin() {
        throw usageError("There is no standard input to read here.", "Give the path of a file.");
      },
      stream() {},
      progress: silentProgress,
      confirm: () => Promise.resolve(),
      keepAliveUntil() {},
      ...parts,
    });
  } finally {
    for (const { store } of opened) await store.close();
  }
}

/** Checks the input and runs the command. `nameOf` says what the caller calls a field. */
export async function execute<Result>(
  command: Command<never, Result>,
  input: object,
  context: Context,
  nameOf?: (path: PropertyKey[]) => string,
): Promise<Result> {
  return await command.run(checkInput(command, input, nameOf) as never, context);
}

/** The input with its defaults, or a usage error that names every fault. */
export function checkInput(
  command: Pick<Command, "name" | "input">,
  input: object,
  nameOf: (path: PropertyKey[]) => string = formatKeyPath,
): unknown {
  const checked = check(command.input, structuredClone(input));
  const faults = [
    ...checked.problems?.map(({ path, text }) => `${nameOf(path)} ${text}`) ?? [],
    ...checked.unknownKeys.map(describeUnknownKey),
  ];
  if (checked.problems || faults.length > 0) throw usageError(`${faults.join("; ")}.`, helpHint(command));
  return checked.value;
}

export function helpHint({ name }: { name: string }): string {
  return `See: dev-nexus ${name} --help`;
}

/** Reads a file that the user named, or standard input for `-`. */
export async function readNamedInput(
  { host, stdin }: Context,
  name: string,
  maxBytes: number,
  decode?: Decode,
): Promise<{ text: string; source: string }> {
  if (name === "-") {
    return { text: await readStreamText(stdin(), "Standard input", maxBytes, decode), source: "standard input" };
  }
  const source = resolve(host.cwd, name);
  // The shell's <(…) is a pipe.
  if (!statOrNull(source)?.isFifo) return { text: readText(source, maxBytes, decode), source };
  return { text: await readStreamText((await Deno.open(source)).readable, source, maxBytes, decode), source };
}
