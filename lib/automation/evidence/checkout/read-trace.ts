import { exists } from "../../../system/files/files.ts";

export interface GitCommand {
  /** The id of a command that another one started begins with that one's id. */
  id: string;
  verb: string;
  /** The words after the verb. */
  args: string[];
  /** The top of the checkout in which it ran. */
  folder: string;
  startMs: number;
  /** Infinity if it was killed. */
  endMs: number;
  code: number | null;
}

const WANTED = /^\{"event":"(start|def_repo|cmd_name|alias|exit)"/;

/** The commands with one of `verbs`, in the order of their start. The file may be large, so it is streamed. */
export async function readTrace(path: string, verbs: ReadonlySet<string>): Promise<GitCommand[]> {
  if (!exists(path)) return [];
  const commands = new Map<string, GitCommand>();
  let rest = "";
  for await (const chunk of (await Deno.open(path)).readable.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + chunk).split("\n");
    rest = lines.pop()!;
    for (const line of lines.filter((each) => WANTED.test(each))) {
      const { event, sid: id, time, argv = [], worktree, name, code } = parse(line);
      if (event === "start") {
        commands.set(id, {
          id,
          verb: "",
          args: argv,
          folder: "",
          startMs: Date.parse(time),
          endMs: Infinity,
          code: null,
        });
      }
      const command = commands.get(id);
      if (!command) continue;
      if (event === "def_repo") command.folder ||= worktree ?? "";
      else if (event === "cmd_name") command.verb = name;
      else if (event === "alias") command.args = argv;
      else if (event === "exit" && !verbs.has(command.verb)) commands.delete(id);
      else if (event === "exit") Object.assign(command, { endMs: Date.parse(time), code });
    }
  }
  return [...commands.values()].filter(({ verb, folder }) => verbs.has(verb) && folder)
    .map((command) => ({ ...command, args: command.args.slice(command.args.indexOf(command.verb) + 1) }));
}

/** A Git that was killed may have written half a line. */
function parse(line: string) {
  try {
    return JSON.parse(line);
  } catch {
    return {};
  }
}
