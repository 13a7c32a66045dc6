import { execute, withContext } from "../command/context.ts";
import type { Command, InputOf } from "../command/declaration.ts";
import { explain } from "../system/errors.ts";
import { systemHost } from "../system/host.ts";

/** What every function of the library takes. */
export interface CallOptions {
  /** The project's folder or id. By default `DEV_NEXUS_PROJECT_ROOT`, else the project around the working directory. */
  projectRoot?: string;
  /** The home in which an id is looked up. */
  homePath?: string;
  /** Takes the place of this process's environment, also for an agent. */
  env?: Record<string, string>;
  /** Aborting it does what Ctrl-C does. */
  signal?: AbortSignal;
  /** Gets what the command line would print as warnings. */
  onWarning?(message: string): void;
}

/** The options of the function that calls the command `C`. */
export type OptionsOf<C extends Command<never, unknown>> = CallOptions & Omit<InputOf<C>, keyof CallOptions>;

/** Runs a command for a program, with the same checks as on the command line. It throws only `NexusError`. */
export async function call<Result>(command: Command<never, Result>, options: CallOptions): Promise<Result> {
  const { env, signal, onWarning, ...input } = options;
  try {
    const host = systemHost({ ...env && { env }, ...signal && { signal }, ...onWarning && { warn: onWarning } });
    return await withContext({ host }, (context) => execute(command, input, context));
  } catch (error) {
    throw explain(error);
  }
}
