import { routes } from "./commands/routes.ts";
import { inThisProcess } from "./commands/terminal.ts";
import { runCommandLine } from "./lib/command/cli/command-line.ts";
import manifest from "./package.json" with { type: "json" };

await inThisProcess((terminal) => runCommandLine(routes, manifest.version, Deno.args, terminal));
