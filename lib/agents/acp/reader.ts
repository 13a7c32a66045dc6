import type { Usage } from "../../store/records.ts";
import { isRecord } from "../../system/text/json.ts";
import { type AgentEvent, describeCall, type EventReader, type Reading, textOf, total } from "../programs/program.ts";
import { refusalOf } from "../programs/refusals.ts";
import type { KnownAgent } from "./known-agents.ts";
import { changesFiles, commandOf, pathsOf, ToolCalls } from "./tool-calls.ts";

/** The protocol's error code for an agent that needs a login. */
const AUTH_REQUIRED = -32000;

// Most agents pass on their service's error in words alone.
const LOGIN_WORDS =
  /\b(invalid|incorrect|missing|wrong|expired|no) (x-)?(api[ -]?key|auth\w* (token|credentials))|api[ -]?key (is )?(not valid|invalid|missing|expired)|authentication[ _](required|failed|error)|ProviderAuthError|\bunauthori[sz]ed\b|not logged in|token has expired/i;
const RATE_WORDS = /\brate[ _-]?limit|too many requests|RESOURCE_EXHAUSTED/i;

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
        case "writing":
          return { endsRefusal: true };
        case "tool_call":
        case "tool_call_update":
          return readCall(event);
        case "permission":
          return event.denial ? { lines: [`Denied: ${describe(event.call ?? {})}. ${textOf(event.denial)}`] } : {};
        case "usage_update":
          // The cost is a total. An agent that does not know its model's price reports 0. `used` is no spend at all.
          if (event.cost?.currency === "USD") usage = { ...usage, costUsd: total(event.cost.amount) || usage.costUsd };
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
  const inWords = RATE_WORDS.test(text) ? 429 : code === AUTH_REQUIRED || LOGIN_WORDS.test(text) ? 401 : null;
  return { lines: [text], failure: text, refusal: refusalOf(status ?? inWords, text) };
}
