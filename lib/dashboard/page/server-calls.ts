import type { Story } from "../../backlog/attempts/story.ts";
import type { BoardColumn } from "../../backlog/board.ts";
import type { WorkItem } from "../../backlog/claims/snapshot.ts";
import type { WorktreeConflict } from "../../coordination/integrate/worktree-conflicts.ts";
import type { Overview } from "../../reports/overview.ts";
import type { Timeline } from "../../reports/timeline.ts";
import type { Change } from "../../review/change.ts";
import type { ShownChange } from "../../review/show.ts";
import type { Comment, Run } from "../../store/records.ts";
import type { ListedWorktree } from "../../worktrees/status/list.ts";
import type { DecisionJob } from "../decision-queue.ts";
import type { DecisionName, OFFERED, OfferedName } from "../offered.ts";
import { go, hrefWith } from "./address.ts";
import { Watched } from "./watched.ts";

/** The offered commands, and the two calls of the decision queue. */
export type CallName = OfferedName | "decisions" | "decisions dismiss";

interface Results extends Record<Exclude<CallName, DecisionName>, object>, Record<DecisionName, { job: DecisionJob }> {
  "decisions": { jobs: DecisionJob[] };
  "review list": { changes: Change[] };
  "review show": ShownChange;
  "work-item create": { workItem: WorkItem };
  "status": Overview;
  "work-item board": { columns: BoardColumn[] };
  "work-item get": { workItem: WorkItem; comments: Comment[]; change: Change | null } & Story;
  "automation history": Timeline;
  "automation find-runs": { runs: Run[]; more: boolean };
  "automation tail": { lines: string[]; more: boolean };
  "worktree list": { worktrees: ListedWorktree[] };
  "worktree conflicts": { conflicts: WorktreeConflict[] };
}

export type ResultOf<Name extends CallName> = Results[Name];
export type InputOf<Name extends CallName> = Name extends DecisionName ? DecisionJob["inputs"]
  : Name extends OfferedName ? Partial<Record<typeof OFFERED[Name]["fields"][number], unknown>>
  : { id?: string };

export interface Failure {
  error: string;
  code: string;
  hint: string;
}

export type Reply<Result> = { ok: true; result: Result; warnings: string[] } | ({ ok: false } & Failure);

/** `refused` means that the token is missing, or is that of an earlier start. */
export const connection: Watched<"live" | "gone" | "refused"> = new Watched<"live" | "gone" | "refused">("live");
export let lastHeardAt: string | null = null;

const REQUEST_TIMEOUT_MS = 30_000;
const TOKEN_KEY = "dev-nexus-token";
let ownToken: string | null = null;

/** Moves the token out of the address, where it would show in screenshots, into this origin's storage. */
export function takeToken(): void {
  ownToken = new URL(location.href).searchParams.get("token");
  if (!ownToken) return;
  try {
    localStorage.setItem(TOKEN_KEY, ownToken);
  } catch {
    // Without storage, the token must stay in the URL to survive a reload.
    return;
  }
  ownToken = null;
  go(hrefWith({ token: null }), { replace: true });
}

function token(): string {
  try {
    return ownToken ?? localStorage.getItem(TOKEN_KEY) ?? "";
  } catch {
    return "";
  }
}

/** Runs a command on the server. It never throws. */
export async function call<Name extends CallName>(name: Name, input?: InputOf<Name>): Promise<Reply<ResultOf<Name>>> {
  try {
    const response = await fetch(`/api/${name.replaceAll(" ", "/")}`, {
      method: "POST",
      headers: { "Authorization": `Bearer ${encodeURIComponent(token())}`, "Content-Type": "application/json" },
      body: JSON.stringify(input ?? {}),
      signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS),
    });
    const reply = await response.json();
    connection.value = response.status === 401 ? "refused" : "live";
    lastHeardAt = new Date().toISOString();
    return reply;
  } catch {
    connection.value = "gone";
    return { ok: false, code: "no_server", error: "The server does not answer.", hint: "Start it, and try again." };
  }
}
