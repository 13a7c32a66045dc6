import { flag, textOf } from "../programs/program.ts";
import type { ReviewerProgram } from "./reviewer.ts";

const AGENT = "dev-nexus-reviewer";

export const opencodeReviewer: ReviewerProgram = {
  invocation({ profile }) {
    // An agent's own permissions outrank the user's. The shell is denied wholly, since even `git diff` can write a file.
    const permission = { "*": "deny", read: "allow", grep: "allow", glob: "allow" };
    const config = { agent: { [AGENT]: { mode: "primary", permission } }, lsp: false, snapshot: false };
    return {
      env: { OPENCODE_CONFIG_CONTENT: JSON.stringify(config), OPENCODE_DISABLE_PROJECT_CONFIG: "1" },
      args: [
        ...["run", "--format", "json", "--title", "Second opinion", "--agent", AGENT],
        ...flag("--model", profile.model),
        ...flag("--variant", profile.reasoning ?? profile.variant),
        ...["--print-logs", "--log-level", "ERROR"],
      ],
    };
  },

  answerIn({ type, part }) {
    if (type === "text") return textOf(part?.text);
    if (type === "tool_use" || type === "error") return "";
  },
};
