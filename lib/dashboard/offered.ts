/** A command that the page may call, and the fields that it may give. The project is never one of them. */
export interface Offer {
  fields: readonly string[];
  required?: string;
  /** It may ask GitHub, GitLab or Jira, which costs quota. */
  mayAskService?: true;
}

export const OFFERED = {
  "status": { fields: [], mayAskService: true },
  "work-item board": { fields: ["componentId", "status", "search", "limit"], mayAskService: true },
  "work-item get": { fields: ["id"], mayAskService: true },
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
