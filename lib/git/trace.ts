import type { Environment } from "../system/host.ts";

// With GIT_TRACE2_EVENT set, Git records each of its commands in a file. Only an agent gets that variable, so the file
// tells its commands from the user's. GIT_REFLOG_ACTION would miss the stash, and would break `git switch -`.

export const TRACE_FILE = "agent-git-trace.jsonl";

export function tracingInto(file: string): Environment {
  return { GIT_TRACE2_EVENT: file, GIT_TRACE2_EVENT_BRIEF: "0", GIT_TRACE2_EVENT_NESTING: "1" };
}

/** What DevNexus itself does with Git at an agent's request, such as a merge, is not the agent's command. */
export function withoutTracing(env: Environment): Environment {
  return env.GIT_TRACE2_EVENT?.endsWith(TRACE_FILE) ? { ...env, GIT_TRACE2_EVENT: "0" } : env;
}
