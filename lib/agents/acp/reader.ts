import type { Usage } from "../../store/records.ts";
import { isRecord } from "../../system/text/json.ts";
import { type AgentEvent, describeCall, type EventReader, type Reading, textOf, total } from "../programs/program.ts";
import { refusalOf, statusImpliedBy } from "../programs/refusals.ts";
import type { KnownAgent } from "./known-agents.ts";
import { changesFiles, commandOf, pathsOf, ToolCalls } from "./tool-calls.ts";

/** The protocol's error code for an agent that needs a login. */
const AUTH_REQUIRED = -32000;

/** Reads the events that `runAcpClient` prints. */
export function newAcpReader(known: KnownAgent | undefined): EventReader {
  const calls = new ToolCalls();
  const shown = new WeakSet<AgentEvent>();
  let usage: Usage = { inputTokens: null, outputTokens: null, costUsd: null };

  function readCall(update: unknown): Reading {
    const call = calls.update(isRecord(update) ? update : {});
    // A call is often announced by its tool's name alone, before its input is known.
    const isShownNow = !shown.has(call) && !(call.status === "pending" && /^[\w-]*$/.test(textOf(call.title)));
    if (isShownNow) shown.add(call);
    return {
      lines: isShownNow ? [describe(call)] : [],
      editedFiles: call.status === "completed" && changesFiles(call) ? pathsOf(call) : [],
      endsRefusal: true,
    };
  }

  return {
    event(event) {
      switch (event.type) {
        case "message":
          return { lines: [textOf(event.text)], endsRefusal: true };
        case "stray_output":
          return { lines: [textOf(event.text)] };
        case "writing":
          return { endsRefusal: true };
        case "tool_call":
        case "tool_call_update":
          return readCall(event);
        case "permission":
          return event.denial ? { lines: [`Denied: ${describe(event.call ?? {})}. ${textOf(event.denial)}`] } : {};
        case "usage_update":
          // The cost is a running total, so a smaller one is a subagent's, or is 0 for a model whose price is unknown.
          // `used` is the size of the context, and no spend at all.
          if (event.cost?.currency === "USD" && (total(event.cost.amount) ?? 0) > (usage.costUsd ?? 0)) {
            usage = { ...usage, costUsd: event.cost.amount };
          }
          return { usage };
        case "turn_ended": {
          const { inputTokens, outputTokens, thoughtTokens } = known?.countsWholeTurn && event.usage || {};
          usage = {
            ...usage,
            inputTokens: total(usage.inputTokens, inputTokens),
            outputTokens: total(usage.outputTokens, outputTokens, thoughtTokens),
          };
          return { usage, endsRefusal: true, isLast: !event.continues };
        }
        case "error":
          return { ...readError(event), endsRefusal: true, isLast: true };
      }
    },
    logLine: known?.logLine,
  };
}

function describe(call: AgentEvent): string {
  if (call.kind === "execute") return `$ ${commandOf(call)}`;
  const title = textOf(call.title);
  return /^[\w-]*$/.test(title) ? describeCall(title, call.rawInput).trim() : `→ ${title}`;
}

function readError({ code, message, data }: AgentEvent): Reading {
  const text = [textOf(message), typeof data === "string" ? data : data ? JSON.stringify(data) : []].flat().join(" ");
  // An error without a code is the client's own, and says nothing about the service.
  if (typeof code !== "number") return { lines: [text], failure: text };
  // Gemini CLI uses the HTTP status as the code. Others may use -32000 for any failure, so a limit's words come first.
  const status = [code, data?.statusCode, data?.status].find((each) => each === 401 || each === 402 || each === 429);
  const implied = statusImpliedBy(text) ?? (code === AUTH_REQUIRED ? 401 : null);
  return { lines: [text], failure: text, refusal: refusalOf(status ?? implied, text) };
}
