import { parametersOf } from "../command/flags.ts";
import type { NexusError } from "../system/errors.ts";
import type { Tool } from "./tool.ts";

/** An error's hint for a model: it names tools and fields where the command line's names commands and flags. */
export function adviceFor({ code, hint }: NexusError, called: Tool | undefined, tools: Tool[]): string {
  if (code === "internal") return "This is a fault in DevNexus. Do not repeat the call; tell the user.";
  if (code === "project_not_found") return "Set projectRoot to the project's folder, or ask the user for it.";
  if (code === "run_ended") return "Stop working for that run. current_agent_adopt starts a new one.";
  if (called && / --help$/.test(hint)) {
    return `Correct the input and call ${called.name} again. It takes: ${Object.keys(called.input.shape).join(", ")}.`;
  }
  // Flags belong to the command that was last named, which at first is the one that was called.
  return hint.split(/(?=dev-nexus [a-z])/).map((part) => {
    if (!part.startsWith("dev-nexus ")) return withFieldNames(part, called);
    const named = tools.find(({ command }) => new RegExp(`^dev-nexus ${command}(?![\\w-])`).test(part));
    return named ? withFieldNames(part.replace(`dev-nexus ${named.command}`, named.name), named) : part;
  }).join("");
}

export function withFieldNames(text: string, tool: Tool | undefined): string {
  const parameters = tool ? parametersOf(tool.declaration) : [];
  return text.replace(/(?<![\w"-])--([a-z][a-z-]*)( (?=\S))?/g, (flag, name, space = "") => {
    const path = parameters.find((each) => each.name === name)?.path;
    return path && path[0] in tool!.input.shape ? path.join(".") + space : flag;
  });
}
