import * as z from "zod";
import { candidatesFor } from "../lib/command/cli/completion.ts";
import { type Command, defineCommand } from "../lib/command/declaration.ts";
import { field } from "../lib/command/fields.ts";
import { routes } from "./routes.ts";
import { runAlone } from "./terminal.ts";

const command: Command<{ line: string }, { candidates: string[] }> = defineCommand({
  name: "complete",
  summary: "Say how a command line could go on, for the completion scripts",
  example: '--line "dev-nexus work"',
  writes: false,
  hidden: true,
  input: { line: field(z.string(), "The line up to the cursor") },
  run: async ({ line }) => ({ candidates: await candidatesFor(routes, line) }),
  render: ({ candidates }) => candidates,
});

export default command;
if (import.meta.main) await runAlone(command);
