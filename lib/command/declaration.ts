import * as z from "zod";
import type { Workspace } from "../project/workspace.ts";
import type { Context } from "./context.ts";
import { projectLocation } from "./fields.ts";
import type { Style, Text } from "./output/style.ts";

type Parsed<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>>;

interface Description<Result> {
  /** The words after `dev-nexus`. */
  name: string;
  summary: string;
  /** What help says beyond the summary. */
  details?: string;
  /** The arguments of a typical call. */
  example: string;
  /** Whether it may change records, files or a service. */
  writes: boolean;
  /** Whether it may overwrite or remove something, and not only add. */
  destructive?: boolean;
  /** Left out of help. */
  hidden?: boolean;
  /** On Ctrl-C or SIGTERM, `host.signal` aborts and the command cleans up and returns by itself. */
  interruptible?: boolean;
  /** The output is data for other programs, so control sequences are not stripped from it. */
  verbatim?: boolean;
  /** The result for people. Control sequences have been stripped from its texts. */
  render(result: Result, style: Style): Text;
  /** Whether the result is a failure, which gives exit code 3. */
  failed?(result: Result): boolean;
}

/** Flags, help and the library call all come from this. */
export interface Command<Input = unknown, Result = object> extends Description<Result> {
  input: z.ZodObject;
  run(input: Input, context: Context): Promise<Result>;
}

/** The input that a command's `run` is given. */
export type InputOf<C extends Command<never, unknown>> = Parameters<C["run"]>[0];

export function defineCommand<Shape extends z.ZodRawShape, Result extends object>(
  declaration: Description<Result> & {
    input: Shape;
    run(input: Parsed<Shape>, context: Context): Promise<Result>;
  },
): Command<Parsed<Shape>, Result> {
  return { ...declaration, input: z.strictObject(declaration.input) };
}

/** A command that takes the optional project argument, and is handed that project with its store open. */
export function defineProjectCommand<Shape extends z.ZodRawShape, Result extends object>(
  declaration: Description<Result> & {
    input: Shape;
    /** It runs the project's checks, installs or hooks, and is the MCP tool of the same name. See `withProjectCommands`. */
    runsProjectCommands?: boolean;
    run(workspace: Workspace, input: Parsed<Shape>, context: Context): Promise<Result>;
  },
): Command<Parsed<typeof projectLocation> & Parsed<Shape>, Result> {
  return {
    ...declaration,
    input: z.strictObject({ ...projectLocation, ...declaration.input }),
    async run({ projectRoot, homePath, ...input }: Parsed<typeof projectLocation>, context) {
      const workspace = { ...await context.open({ projectRoot, homePath }, declaration), homePath };
      const work = () => declaration.run(workspace, input as Parsed<Shape>, context);
      if (!declaration.runsProjectCommands) return work();
      return (await import("./project-commands.ts")).withProjectCommands(workspace, declaration.name, work);
    },
  };
}

/** From a command's name to its module, which is loaded only when that command is wanted. */
export type Routes = Record<string, () => Promise<{ default: Command }>>;
