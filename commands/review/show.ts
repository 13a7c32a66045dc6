import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { toPage, withoutControls } from "../../lib/command/output/output.ts";
import { showChange } from "../../lib/review/show.ts";
import { runAlone } from "../terminal.ts";
import { changeView } from "./change-view.ts";
import { changeId, ofComponent } from "./shared.ts";

/**
 * `proofSummary` says which trials were run, and their output is in `proof-N.log` in the run's folder. All of an item's
 * landings are judged as one. A proof that cannot be run is tried three times, and a trial that fails by chance is not
 * repeated.
 *
 * DevNexus reads the number of passed tests from Node's runner, Jest, Vitest, Mocha, AVA, Deno, Bun, pytest, unittest,
 * Cargo and RSpec.
 *
 * The old tests are tried on the new code if the change touches a test or a runner's config. The new tests are tried on
 * the old code if it touches both tests and code. While a change that edited only existing tests waits for review,
 * later changes of code are also tried against the tests from before it. Old tests that only miss a coverage threshold
 * count as passing.
 */
const command = defineProjectCommand({
  name: "review show",
  summary: "Show a change's diff, checks, proof, flags and attempts",
  details: "On a terminal it uses Git's pager and colours.",
  example: "local-1",
  writes: false,
  interruptible: true,
  input: { id: changeId, componentId: ofComponent },
  async run(workspace, request, { audience, screen }) {
    const forTerminal = audience === "person" ? { colour: screen?.style.colour ?? false } : undefined;
    const shown = await showChange(workspace, { ...request, forTerminal });
    if (!screen) return shown;
    const text = `${toPage(changeView(withoutControls({ ...shown, diff: "" }), screen.style))}\n${shown.diff}`;
    await screen.page(text, shown.sourceRoot ?? workspace.project.root);
    return { ...shown, isShown: true };
  },
  render: (shown, style) => !("isShown" in shown) && [changeView(shown, style), "", shown.diff.replace(/\n$/, "")],
});

export default command;
if (import.meta.main) await runAlone(command);
