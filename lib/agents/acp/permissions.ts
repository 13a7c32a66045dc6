import { basename, resolve } from "node:path";
import type { Safety } from "../../project/schemas/profiles.ts";
import { isInside, realPath } from "../../system/files/paths.ts";
import { type AgentEvent, textOf } from "../programs/program.ts";
import { needsOf } from "./shell-needs.ts";
import { changesFiles, commandOf, pathsOf } from "./tool-calls.ts";

export interface Policy extends Omit<Safety, "profile"> {
  cwd: string;
  /** Where the agent may write. */
  folders: string[];
  /** The names of our MCP server and of its tools. */
  ownNames: string[];
}

/** Why a tool call is denied, as a sentence for the log and the agent. Null if it is allowed. */
export function denialOf(call: AgentEvent, policy: Policy): string | null {
  const { allowHostMutation, allowDependencyInstall, allowLiveServices } = policy;
  const allowsNetwork = allowDependencyInstall || allowLiveServices;
  const needs = (setting: keyof Safety, what: string) => `${what} needs safety.${setting}.`;
  const paths = pathsOf(call).map((path) => resolve(policy.cwd, path));

  if (call.kind === "read" || call.kind === "search") {
    const isSecret = paths.some((path) => /^\.env(?!\.(example|sample|template)$)(\.|$)/.test(basename(path)));
    return isSecret ? "A .env file may hold secrets." : null;
  }
  if (call.kind === "think" || call.kind === "switch_mode") return null;
  if (call.kind === "fetch") return allowsNetwork ? null : needs("allowLiveServices", "The network");

  const outside = allowHostMutation ? undefined : paths.find((path) => !isWritable(path, policy));
  if (outside) return needs("allowHostMutation", `A change to ${outside}, outside the project's folders,`);
  if (changesFiles(call)) return null;
  if (call.kind === "execute") {
    const needed = needsOf(commandOf(call));
    if (needed.includes("host") && !allowHostMutation) return needs("allowHostMutation", "A change to this machine");
    if (needed.includes("install") && !allowDependencyInstall) return needs("allowDependencyInstall", "An install");
    return needed.includes("network") && !allowsNetwork ? needs("allowLiveServices", "The network") : null;
  }
  const isKnown = paths.length > 0 || isNamed(call, [...policy.ownNames, "skill"]);
  return isKnown || allowLiveServices ? null : needs("allowLiveServices", "A tool of another MCP server");
}

function isWritable(path: string, { cwd, folders }: Policy): boolean {
  try {
    return path === "/dev/null" || [cwd, ...folders].some((folder) => isInside(realPath(folder), realPath(path)));
  } catch {
    // A path that cannot be followed, as through a loop of links, is not known to be inside.
    return false;
  }
}

/** The protocol has no field for a call's MCP server, so the tool's name is sought wherever agents put it. */
function isNamed({ name, title, toolCallId }: AgentEvent, names: string[]): boolean {
  const wordsOf = (text: string) => `_${text.replace(/[^a-z\d]+/gi, "_").toLowerCase()}_`;
  // Only the start of a title is a name. What follows may quote the call's input.
  const labels = [name, textOf(title).match(/^(Tool: )?[\w./-]*/)![0], toolCallId].map(textOf).map(wordsOf);
  return names.some((each) => labels.some((label) => label.includes(wordsOf(each))));
}
