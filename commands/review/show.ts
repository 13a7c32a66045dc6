import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { toPage, withoutControls } from "../../lib/command/output/output.ts";
import { showChange } from "../../lib/review/show.ts";
import { runAlone } from "../terminal.ts";
import { changeView } from "./change-view.ts";
import { changeId, ofComponent } from "./shared.ts";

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
