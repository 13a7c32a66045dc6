import { NexusError, usageError } from "../system/errors.ts";
import { isRecord } from "../system/text/json.ts";
import { quoted } from "../system/text/text.ts";

/** A command that the page may call, and the fields that it may give. The project is never one of them. */
export interface Offer {
  fields: readonly string[];
  required?: string;
  /** It may ask GitHub, GitLab or Jira, which costs quota. */
  mayAskService?: true;
  /** A key of the result that keeps its control characters, since the page shows each of them as a symbol. */
  verbatim?: string;
}

const ITEM_FIELDS = ["title", "description", "status", "priority", "labels", "blockedBy"] as const;

/** These may run the project's checks, so they go through the decision queue. */
const DECISIONS = {
  "review accept": { fields: ["ids", "withDependents", "commit"], required: "ids" },
  "review reject": { fields: ["ids", "message", "withDependents", "commit"], required: "ids" },
  "review restore": { fields: ["ids", "withDependents"], required: "ids" },
  "review revise": { fields: ["id", "message", "file", "line"], required: "id" },
} as const satisfies Record<string, Offer>;

export const OFFERED = {
  "status": { fields: [], mayAskService: true },
  "work-item board": { fields: ["componentId", "status", "search", "limit"], mayAskService: true },
  "work-item get": { fields: ["id"], mayAskService: true },
  "work-item create": { fields: ["componentId", ...ITEM_FIELDS] },
  "work-item update": { fields: ["id", ...ITEM_FIELDS], required: "id" },
  "review list": { fields: ["all"], mayAskService: true },
  "review show": { fields: ["id"], verbatim: "diff" },
  ...DECISIONS,
  "automation history": { fields: ["hours", "totalsOnly"] },
  "automation find-runs": { fields: ["runId", "status", "verdict", "workItemId", "since", "until", "limit"] },
  "automation tail": { fields: ["runId", "lines"] },
  "worktree list": { fields: [] },
  "worktree conflicts": { fields: [] },
  "automation pause": { fields: ["reason"] },
  "automation resume": { fields: [] },
  "automation dismiss": { fields: ["id"], required: "id" },
  // Without the id, this command would ask a new question.
  "coordination request": {
    fields: ["requestId", "componentId", "workItemId", "responseStatus", "responseSummary", "requestedChanges"],
    required: "requestId",
  },
} as const satisfies Record<string, Offer>;

export type OfferedName = keyof typeof OFFERED;
export type DecisionName = keyof typeof DECISIONS;

export const isDecision = (name: string): name is DecisionName => Object.hasOwn(DECISIONS, name);

/** Throws unless the page may make this call. */
export function offerFor(name: string, input: unknown): Offer {
  const hint = "Use the command line for that.";
  if (!Object.hasOwn(OFFERED, name)) {
    throw new NexusError("not_offered", `The dashboard does not offer the command ${quoted(name)}.`, hint);
  }
  const offer: Offer = OFFERED[name as OfferedName];
  if (!isRecord(input)) throw usageError("The input must be a JSON object.", "Send {} if there is none.");
  const other = Object.keys(input).find((key) => !offer.fields.includes(key));
  if (other !== undefined) throw usageError(`The dashboard does not pass ${quoted(other)} to ${name}.`, hint);
  if (offer.required && !input[offer.required]) throw usageError(`${name} needs a ${offer.required} here.`, hint);
  return offer;
}
