import { routes } from "./commands/routes.ts";
import { inThisProcess } from "./commands/terminal.ts";
import manifest from "./package.json" with { type: "json" };
import { runCommandLine } from "./lib/command/cli/command-line.ts";

await inThisProcess((terminal) => runCommandLine(routes, manifest.version, Deno.args, terminal));
