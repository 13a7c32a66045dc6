import { join, relative } from "node:path";
import { python as plugin } from "../../project/plugins/builtin/python.ts";
import { exists } from "../../system/files/files.ts";
import { traitsOf } from "../../system/platform.ts";
import { locateFolder } from "../../worktrees/dependencies/origins.ts";
import type { Folder } from "./folder.ts";

/** The Python that a project's checks will use. */
export interface Interpreter {
  /** What starts it in the user's checkout. */
  program: string;
  /** What starts it in a check, from the project's folder. */
  command: string;
  /** The project's virtual environment, if it has one. */
  environment: string | null;
}

const USUAL_NAMES = [".venv", "venv", "env"];

/** Prints where each module named by an argument lies, or a dash. It imports none of them and ignores the current folder. */
const LOCATE = "import sys; del sys.path[0]; from importlib.util import find_spec; " +
  "print(*[s and (s.origin or list(s.submodule_search_locations)[0]) or '-' for s in map(find_spec, sys.argv[1:])], sep=chr(10))";

export async function findInterpreter(folder: Folder): Promise<Interpreter | null> {
  const isWindows = traitsOf(folder.host.platform).usesCmdShims;
  const names = isWindows ? ["python"] : ["python3", "python"];
  const pythonIn = (environment: string) => join(environment, isWindows ? "Scripts" : "bin", "python");
  const own = environmentIn(folder.path());
  const environment = own ?? environmentIn(folder.root) ??
    await locateFolder(folder.host, plugin.recipe, folder.path());
  if (!environment) {
    const program = names.find((name) => folder.hasProgram(name));
    return program ? { program, command: program, environment: null } : null;
  }
  // A check has one virtual environment first on PATH. A repository may have several in subfolders, so those are named.
  const command = own && folder.name !== "." ? folder.quote(pythonIn(relative(folder.path(), own))) : names[0];
  return { program: pythonIn(environment), command, environment };
}

function environmentIn(path: string): string | undefined {
  const names = [...USUAL_NAMES, ...[...Deno.readDirSync(path)].map(({ name }) => name).sort()];
  return names.map((name) => join(path, name)).find((each) => exists(join(each, plugin.recipe.marker!)));
}

/** The file or folder of each top-level module, or null for one that is not installed. */
export async function locateModules(folder: Folder, python: Interpreter, names: string[]): Promise<(string | null)[]> {
  const output = await folder.probe([python.program, "-c", LOCATE, ...names]);
  return (output ?? "").split(/\r?\n/).map((line) => line && line !== "-" ? line : null);
}
