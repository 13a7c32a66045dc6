import { basename, resolve } from "node:path";
import type { Safety } from "../../project/schemas/profiles.ts";
import { isInside, realPath } from "../../system/files/paths.ts";
import { type AgentEvent, textOf } from "../programs/program.ts";
import { commandsIn } from "./shell-commands.ts";
import { needsOf, pathsChangedBy } from "./shell-needs.ts";
import { changesFiles, commandOf, pathsOf } from "./tool-calls.ts";

export interface Policy extends Omit<Safety, "profile"> {
  cwd: string;
  home: string;
  /** Where the agent may write. */
  folders: string[];
  /** The names of our MCP server and of its tools. */
  serverName: string;
  toolNames: string[];
}

const STREAMS = /^\/dev\/(null|stdout|stderr|tty|fd\/\d+)$/;
const SKILL_TOOLS = ["skill", "activate_skill"];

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

  const commands = call.kind === "execute" ? commandsIn(commandOf(call)) : [];
  const changed = [...paths, ...pathsChangedBy(commands, policy.home)];
  const outside = allowHostMutation ? undefined : changed.find((path) => !isWritable(path, policy));
  if (outside) return needs("allowHostMutation", `A change to ${outside}, outside the project's folders,`);
  if (changesFiles(call)) return null;
  if (call.kind === "execute") {
    const needed = needsOf(commands);
    if (needed.includes("host") && !allowHostMutation) return needs("allowHostMutation", "A change to this machine");
    if (needed.includes("install") && !allowDependencyInstall) return needs("allowDependencyInstall", "An install");
    return needed.includes("network") && !allowsNetwork ? needs("allowLiveServices", "The network") : null;
  }
  // A path in the input alone does not make it a file tool: another server's tool may take one too.
  const isKnown = pathsOf({ ...call, rawInput: null }).length > 0 || isOurToolOrSkill(call, policy);
  return isKnown || allowLiveServices ? null : needs("allowLiveServices", "A tool of another MCP server");
}

function isWritable(path: string, { cwd, folders }: Policy): boolean {
  try {
    return STREAMS.test(path) || [cwd, ...folders].some((folder) => isInside(realPath(folder), realPath(path)));
  } catch {
    // A path that cannot be followed, as through a loop of links, is not known to be inside.
    return false;
  }
}

/** The protocol has no field for a call's MCP server, so the names are sought wherever agents put them. */
function isOurToolOrSkill({ name, title, toolCallId, _meta }: AgentEvent, { serverName, toolNames }: Policy): boolean {
  const wordsOf = (text: unknown) => `_${textOf(text).replace(/[^a-z\d]+/gi, "_").toLowerCase()}_`;
  const server = _meta?.["gemini-cli"]?.mcp?.server_name;
  if (server) return wordsOf(server) === wordsOf(serverName);
  // Only the start of a title is a name. What follows may quote the call's input.
  const labels = [name, textOf(title).match(/^(?:Tool: )?([\w./-]*)/)![1], textOf(toolCallId).split("__")[0]];
  // Another server may have a tool of the same name as ours, so a longer label must have our server's name.
  return labels.map(wordsOf).some((label) =>
    label.includes(wordsOf(serverName)) || [...toolNames, ...SKILL_TOOLS].some((tool) => label === wordsOf(tool))
  );
}
