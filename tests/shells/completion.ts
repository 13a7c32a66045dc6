// The completion scripts in zsh and fish, which `deno task test` does not require.

import assert from "node:assert/strict";
import { test } from "../support/sandbox.ts";

const COMPLETED = {
  "dev-nexus work-i": "dev-nexus work-item",
  "dev-nexus work-item get $(touch run) --comp": "dev-nexus work-item get $(touch run) --component",
  "dev-nexus work-item list --status=re": "dev-nexus work-item list --status=ready",
  "dev-nexus work-item import bac": "dev-nexus work-item import backlog.json",
  "dev-nexus work-item comment --body-file=bac": "dev-nexus work-item comment --body-file=backlog.json",
};

/** Types the line and a Tab into an interactive zsh, and then a key that prints what the line has become. */
const IN_ZSH = `
zmodload zsh/zpty
zpty typing 'zsh -f -i'
zpty -w typing 'autoload compinit; compinit -u -D; eval "$(dev-nexus completions zsh)"'
zpty -w typing 'show() { print -r -- $BUFFER > line; exit }; zle -N show; bindkey ^T show; echo rea""dy'
zpty -r typing seen '*ready*'
zpty -w -n typing "$1"$'\\t\\C-t'
while zpty -r typing seen; do :; done
cat line`;

const IN_FISH = `
dev-nexus completions fish | source
echo (string replace --regex '\\S*$' '' -- $argv[1])(complete --do-complete $argv[1])`;

for (const [shell, args] of [["zsh", ["-f", "-c", IN_ZSH, "zsh"]], ["fish", ["--no-config", "-c", IN_FISH]]]) {
  test(`${shell} completes commands, flags, values and files, and runs nothing of the line`, async (box) => {
    box.allowTool(shell);
    box.install();
    box.write("backlog.json", "");
    box.env.TERM = "xterm";
    for (const [typed, expected] of Object.entries(COMPLETED)) {
      const { stdout, stderr } = await box.start([shell, ...args, typed]).ended;
      assert.equal(stdout.trim(), expected, stderr);
    }
    assert(!box.exists("run"));
  });
}
