import { join } from "node:path";
import { COPILOT_USAGE_FILE } from "../programs/copilot.ts";
import { flag, textOf } from "../programs/program.ts";
import type { ReviewerProgram } from "./reviewer.ts";

export const copilotReviewer: ReviewerProgram = {
  invocation: ({ profile, filesFolder }) => ({
    args: [
      ...["--output-format", "json", "--no-ask-user", "--no-auto-update", "--disable-builtin-mcps"],
      ...["--no-custom-instructions", "--disallow-temp-dir"],
      ...flag("--model", profile.model),
      ...flag("--reasoning-effort", profile.reasoning),
      ...["--usage-output-file", join(filesFolder, COPILOT_USAGE_FILE)],
      // The search tool is named after the model's family. A denial outranks all that the user has allowed.
      ...["--available-tools", "view", "grep", "rg", "glob", "--deny-tool", "shell", "write"],
    ],
  }),

  answerIn({ type, data }) {
    if (type === "assistant.message") return data?.toolRequests?.length ? "" : textOf(data?.content);
    if (type === "session.error") return "";
  },
};
