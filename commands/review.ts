import * as z from "zod";
import { execute } from "../lib/command/context.ts";
import { defineCommand } from "../lib/command/declaration.ts";
import { field, projectLocation } from "../lib/command/fields.ts";
import type { Change } from "../lib/review/change.ts";
import { NexusError } from "../lib/system/errors.ts";
import list from "./review/list.ts";
import { type Summary, summaryView } from "./review/session/summary.ts";
import { ofComponent } from "./review/shared.ts";
import { runAlone } from "./terminal.ts";

/**
 * `a` accepts, `r` rejects, `v` sends back, and `u` undoes the last rejection. `s` skips a change and `b` goes back.
 * `d` shows the whole diff, `t` opens a shell in a worktree at the change, and `q` ends.
 *
 * Accepting or rejecting runs the checks at once. To check many changes in one go, use `review accept --all`. Keys that
 * you type before the prompt appears are dropped. If an agent has added to a change while it was on your screen, it is
 * shown again and nothing is decided.
 */
const command = defineCommand({
  name: "review",
  summary: "Go through the changes that wait, and decide on each with one key",
  details: "Without a terminal, or with --json or --all, it is `review list`.",
  example: "",
  writes: true,
  destructive: true,
  interruptible: true,
  input: {
    ...projectLocation,
    all: field(z.boolean().optional(), "List them, with the accepted and rejected ones"),
    componentId: ofComponent,
  },
  async run(input, context): Promise<Summary | { changes: Change[] }> {
    const listed = await execute(list, input, context).catch((error) => {
      // A mistyped command, or a change's id, arrives here as the name of a project.
      if (!input.projectRoot || !(error instanceof NexusError) || error.code !== "project_not_found") throw error;
      throw new NexusError(error.code, error.message, "If you meant a command, see: dev-nexus review --help");
    });
    const pending = listed.changes.filter(({ state }) => state === "pending");
    const { console, style } = context.screen ?? {};
    if (!console || !style || input.all || pending.length === 0) return listed;
    const workspace = await context.open(input, { writes: true });
    const { reviewInTurn } = await import("./review/session/session.ts");
    return await reviewInTurn(workspace, pending, console, style);
  },
  render: (result, style) => "worktrees" in result ? summaryView(result, style) : list.render(result, style),
});

export default command;
if (import.meta.main) await runAlone(command);
