import { flag, textOf } from "../programs/program.ts";
import type { ReviewerProgram } from "./reviewer.ts";

export const claudeReviewer: ReviewerProgram = {
  invocation: ({ profile, schema, remainingUsd }) => ({
    // With attachments, an `@path` in the diff would pull that file into the prompt.
    env: { CLAUDE_CODE_DISABLE_ATTACHMENTS: "1" },
    args: [
      ...["--print", "--output-format", "stream-json", "--verbose", "--permission-mode", "dontAsk"],
      // The user's own settings stay, since they may hold the login. Safe mode turns off their hooks and plugins.
      ...["--safe-mode", "--setting-sources", "user", "--strict-mcp-config", "--no-session-persistence"],
      ...flag("--model", profile.model),
      ...flag("--effort", profile.reasoning),
      ...flag("--max-budget-usd", remainingUsd && Math.max(0.0001, Number(remainingUsd.toFixed(4)))),
      ...["--json-schema", JSON.stringify(schema), "--tools", "Read,Grep,Glob"],
    ],
  }),

  answerIn({ type, is_error, structured_output, result }) {
    if (type !== "result") return;
    return is_error ? "" : structured_output ? JSON.stringify(structured_output) : textOf(result);
  },
};
