import { parametersOf } from "../command/cli/flags.ts";
import type { NexusError } from "../system/errors.ts";
import type { Tool } from "./tool.ts";

/** What a model should do about an error. */
export function adviceFor({ code, hint }: NexusError, called: Tool, tools: Tool[]): string {
  if (code === "internal") return "This is a fault in DevNexus. Do not repeat the call; tell the user.";
  if (code === "project_not_found") return "Set projectRoot to the project's folder, or ask the user for it.";
  if (code === "run_ended") return "Stop working for that run. current_agent_adopt starts a new one.";
  if (/ --help$/.test(hint)) {
    return `Correct the input and call ${called.name} again. It takes: ${Object.keys(called.input.shape).join(", ")}.`;
  }
  return inToolTerms(hint, called, tools);
}

/** Replaces command and flag names with tool and field names. A command that has no tool is left unchanged. */
export function inToolTerms(text: string, called: Tool, tools: Tool[]): string {
  // Flags belong to the command that was last named, which at first is the one that was called.
  return text.split(/(?=dev-nexus [a-z])/).map((part) => {
    if (!part.startsWith("dev-nexus ")) return withFieldNames(part, called);
    const named = tools.find(({ command }) => new RegExp(`^dev-nexus ${command}(?![\\w-])`).test(part));
    return named ? withFieldNames(part.replace(`dev-nexus ${named.command}`, named.name), named, "=") : part;
  }).join("");
}

export function withFieldNames(text: string, tool: Tool, beforeValue = " "): string {
  return text.replace(/(?<![\w"-])--([a-z][a-z-]*)( ?)/g, (flag, name, space) => {
    const parameter = parametersOf(tool.declaration).find((each) => each.name === name);
    if (!parameter || !(parameter.path[0] in tool.input.shape)) return flag;
    const key = parameter.path.join(".");
    if (parameter.takes === "clear") return `${key}=null${space}`;
    return parameter.takes === "switch" ? `${key}=true${space}` : key + (space && beforeValue);
  });
}
