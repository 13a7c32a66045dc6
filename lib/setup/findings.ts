/** One result of `setup check` or `doctor`. */
export interface Finding {
  id: string;
  status: "passed" | "warning" | "blocked";
  summary: string;
  /** The fix. Null when it passed. */
  nextAction: string | null;
}

export interface Findings {
  /** The worst of the checks. */
  status: Finding["status"];
  checks: Finding[];
}

export function fine(id: string, summary: string): Finding {
  return { id, status: "passed", summary, nextAction: null };
}

export function warning(id: string, summary: string, nextAction: string): Finding {
  return { id, status: "warning", summary, nextAction };
}

export function blocked(id: string, summary: string, nextAction: string): Finding {
  return { id, status: "blocked", summary, nextAction };
}

export function overall(checks: Finding[]): Findings {
  const worst = (["blocked", "warning"] as const).find((status) => checks.some((each) => each.status === status));
  return { status: worst ?? "passed", checks };
}
