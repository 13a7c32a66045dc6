import { isRecord } from "../../system/text/json.ts";
import { type AgentEvent, textOf } from "../programs/program.ts";

/** The tool calls that are under way. An update names only what has changed, so each is merged into the last. */
export class ToolCalls {
  readonly #calls = new Map<unknown, AgentEvent>();

  /** Returns all that is known of the call. */
  update(update: AgentEvent): AgentEvent {
    const earlier = this.#calls.get(update.toolCallId);
    // OpenCode asks about a path outside its folder under the kind `other`, whatever the call does.
    const changes = Object.entries(update)
      .filter(([key, value]) => value !== null && value !== undefined && !(key === "kind" && value === "other"));
    const call = Object.assign(earlier ?? {}, Object.fromEntries(changes));
    if (call.status === "completed" || call.status === "failed") this.#calls.delete(update.toolCallId);
    else this.#calls.set(update.toolCallId, call);
    return call;
  }
}

export function changesFiles({ kind }: AgentEvent): boolean {
  return kind === "edit" || kind === "delete" || kind === "move";
}

/** The paths that a call says it acts on. Agents put them in different places. */
export function pathsOf({ locations, content, rawInput }: AgentEvent): string[] {
  const listed = [locations, content].flatMap((list) => Array.isArray(list) ? list : []).map((each) => each?.path);
  const inInput = Object.entries(isRecord(rawInput) ? rawInput : {})
    .filter(([key]) => /^((file|notebook|absolute|old|new)_?)?path$|^(source|destination)$/i.test(key))
    .map(([, value]) => value);
  return [...new Set([...listed, ...inInput].map(textOf).filter(Boolean))];
}

/** The shell line of a call of the kind `execute`. */
export function commandOf({ rawInput, title }: AgentEvent): string {
  const given = rawInput?.command ?? rawInput?.cmd;
  const command = given && Array.isArray(rawInput.args) ? [given, rawInput.args].flat() : given;
  if (!Array.isArray(command)) return textOf(command) || textOf(title).replace(/^`(.*)`$/s, "$1");
  const words = command.map(textOf);
  return /^-l?c$/.test(words[1]) && words[2] ? words[2] : words.join(" ");
}
