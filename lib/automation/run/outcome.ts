import {
  type EvidenceCheck,
  reportedOutcome,
  type Run,
  type RUN_OUTCOMES,
  type RunReason,
} from "../../store/records.ts";

/** The result that the agent reports for its run. */
export type Report =
  & { status: typeof RUN_OUTCOMES[number]; summary: string }
  & Pick<Run, "commitIds" | "verification" | "publicationDecision" | "error">;

export function emptyReport(status: Report["status"], summary: string): Report {
  return { status, summary, commitIds: [], verification: [], publicationDecision: null, error: null };
}

/** How a run ended: the report, and any other field of the run that the caller knows. */
export type Outcome = Report & Partial<Omit<Run, keyof Report>> & {
  /** The checks that DevNexus ran itself, which go into the evidence. */
  checks?: EvidenceCheck[];
};

/** A run that DevNexus, and not the agent, has found to have failed. */
export function failed(reason: RunReason, summary: string): Outcome {
  return { ...emptyReport("failed", summary), reason, error: summary };
}

/** An interrupted run is skipped, whatever its agent had reported by then. The report is kept. */
export function interrupted(cause: string, report?: Report | Error): Outcome {
  const said = report instanceof Error ? undefined : report;
  const summary = `Interrupted: ${cause}.${said ? ` The agent had reported ${said.status}: ${said.summary}` : ""}`;
  const overruledReport = said ? reportedOutcome(said) : null;
  return {
    ...emptyReport("skipped", summary),
    ...said,
    status: "skipped",
    summary,
    reason: "interrupted",
    overruledReport,
  };
}
