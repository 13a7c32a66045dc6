import { routes } from "../../commands/routes.ts";
import { COMMON_FLAGS } from "../../lib/command/cli/arguments.ts";
import { parametersOf } from "../../lib/command/cli/flags.ts";
import { described, spelled, usageOf } from "../../lib/command/cli/help.ts";
import { code, page, table } from "./markdown.ts";

/** The comment above a command's declaration, which has the rules that are too long for its help. */
function rulesOf(name: string): string | undefined {
  const source = Deno.readTextFileSync(new URL(`../../commands/${name.replaceAll(" ", "/")}.ts`, import.meta.url));
  const comment = source.match(/\/\*\*((?:(?!\*\/)[^])*)\*\/\nconst command = /)?.[1];
  return comment?.replace(/^ \* ?/gm, "").trim();
}

export async function commandsPage(): Promise<string> {
  const commands = (await Promise.all(Object.values(routes).map((load) => load()))).map((module) => module.default);
  return page(
    "# Commands",
    "`PROJECT` is a folder in the project, or its id in the home (`--home DIR`). Without it, `DEV_NEXUS_PROJECT_ROOT` decides, " +
      "and then the working directory. A flag with … may be repeated, and one that needs no value also takes `=true` or `=false`. Every command takes these:",
    table(["Flag", "Meaning"], Object.entries(COMMON_FLAGS).map(([name, help]) => [code(`--${name}`), help])),
    ...commands.filter(({ hidden }) => !hidden).flatMap((command) => {
      const own = parametersOf(command).filter(({ name }) => name !== "PROJECT" && name !== "home");
      return [
        `## ${command.name}`,
        `${command.summary}. ${command.details?.replaceAll("\n", " ") ?? ""}`.trim(),
        ["```sh", usageOf(command), ...command.example ? [`dev-nexus ${command.name} ${command.example}`] : [], "```"]
          .join("\n"),
        own.length > 0 && table(["Argument", "Meaning"], own.map((each) => [code(spelled(each)), described(each)])),
        rulesOf(command.name),
      ];
    }),
  );
}
