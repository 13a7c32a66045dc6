import { COMPLETION_SCRIPTS } from "../lib/command/cli/completion.ts";
import { defineCommand } from "../lib/command/declaration.ts";
import { field } from "../lib/command/fields.ts";
import { choice } from "../lib/system/text/schema.ts";
import { runAlone } from "./terminal.ts";

/**
 * For zsh, load it as for bash. For fish, write `dev-nexus completions fish | source`. For PowerShell, write `dev-nexus
 * completions powershell | Out-String | Invoke-Expression`. The PowerShell script has never been run.
 */
const command = defineCommand({
  name: "completions",
  summary: "Print a script that makes Tab complete commands and flags",
  details: "Load it from your shell's start-up file. In zsh, that must come after compinit.",
  example: "bash > ~/.local/share/bash-completion/completions/dev-nexus",
  writes: false,
  input: { shell: field(choice(["bash", "zsh", "fish", "powershell"]), "The shell", { positional: "SHELL" }) },
  run: ({ shell }) => Promise.resolve({ script: COMPLETION_SCRIPTS[shell] }),
  render: ({ script }) => script,
});

export default command;
if (import.meta.main) await runAlone(command);
