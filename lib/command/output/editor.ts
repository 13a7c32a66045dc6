import { isAbsolute } from "node:path";
import { NexusError } from "../../system/errors.ts";
import { exists } from "../../system/files/files.ts";
import type { Host } from "../../system/host.ts";
import { findProgram } from "../../system/processes/find-program.ts";
import { shellCall, shellLine } from "../../system/processes/shell.ts";

/** `editor` is Debian's name for the one that the system prefers. */
const USUAL_EDITORS = ["editor", "nano", "vi", "notepad"];

/** The user's editor, as a shell line. */
export function editorOf(host: Host): string {
  const editor = host.env.VISUAL?.trim() || host.env.EDITOR?.trim() ||
    USUAL_EDITORS.find((name) => findProgram(host, name, host.cwd));
  if (editor) return editor;
  throw new NexusError("no_editor", "No editor was found.", "Set EDITOR, such as: export EDITOR=nano");
}

/** Gives the terminal to the editor until it ends, and returns its exit code. */
export async function runEditor(host: Host, editor: string, file: string): Promise<number> {
  // The path of a program may have spaces, which the shell would take for the start of its arguments.
  const line = isAbsolute(editor) && exists(editor) ? shellLine([editor], host.platform) : editor;
  const { words: [program, ...args], verbatim } = shellCall(host, `${line} ${shellLine([file], host.platform)}`);
  const options = { args, env: host.env, clearEnv: true, cwd: host.cwd, windowsRawArguments: verbatim };
  const streams = { stdin: "inherit", stdout: "inherit", stderr: "inherit" } as const;
  return (await new Deno.Command(program, { ...options, ...streams }).spawn().status).code;
}
