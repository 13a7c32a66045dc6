import type { FullScreen } from "../../../lib/command/output/full-screen.ts";
import { toPage, withoutControls } from "../../../lib/command/output/output.ts";
import { showInPager } from "../../../lib/command/output/pager.ts";
import type { Style } from "../../../lib/command/output/style.ts";
import type { Workspace } from "../../../lib/project/workspace.ts";
import { showChange, type ShownChange } from "../../../lib/review/show.ts";
import { NexusError } from "../../../lib/system/errors.ts";
import { shellCall } from "../../../lib/system/processes/shell.ts";
import { stripControls } from "../../../lib/system/text/text.ts";
import { savedRules, withRules, withWorktreePaths } from "../../../lib/worktrees/dependencies/environment.ts";
import { prepareWorktree } from "../../../lib/worktrees/prepare/prepare.ts";
import { removeWorktree } from "../../../lib/worktrees/remove/remove.ts";
import { sourceOf } from "../../../lib/worktrees/source.ts";
import { changeView } from "../change-view.ts";

// The two keys that hand the terminal to another program.

/** A pager that ends sooner than this did not wait for the reader. */
const GLIMPSE_MS = 500;

export async function pageChange(workspace: Workspace, id: string, screen: FullScreen, style: Style): Promise<void> {
  const { host, project } = workspace;
  const shown = await showChange(workspace, { id, forTerminal: { colour: style.colour } });
  const text = `${toPage(changeView(withoutControls({ ...shown, diff: "" }), style))}\n${shown.diff}`;
  screen.close();
  // With -F, less would leave a short diff at once, and the next screen would cover it.
  const env = { ...host.env, LESS: `${host.env.LESS ?? "-R"} -+F` };
  const began = performance.now();
  const isPaged = await showInPager({ ...host, env }, text, shown.sourceRoot ?? project.root);
  if (!isPaged) screen.console.write(text);
  else if (performance.now() - began > GLIMPSE_MS) return;
  await screen.dropTypeAhead();
  screen.console.write(style.dim("Press any key to go back."));
  await screen.key();
  screen.console.write("\r\x1b[2K");
}

/** Opens a shell in a new worktree at the change. Returns the worktree's path if it holds work, and so was kept. */
export async function tryChange(
  workspace: Workspace,
  { change, headCommit }: ShownChange,
  screen: FullScreen,
  style: Style,
): Promise<string | undefined> {
  const { host, project } = workspace;
  const say = (text: string) => screen.console.write(toPage(style.wrap(stripControls(text))));
  screen.close();
  say(`Preparing a worktree with ${change.id}.`);
  const isOfComponent = project.components.some(({ id }) => id === change.componentId);
  const { worktree, scope } = await prepareWorktree(workspace, {
    ...isOfComponent ? { componentId: change.componentId } : { projectMeta: true },
    detach: headCommit,
    topic: change.workItemId ?? headCommit.slice(0, 10),
    onCommand: (line) => say(`Running ${line}`),
  });
  const { worktreePath: cwd, name } = worktree;
  say(`This shell is in ${cwd}\nType exit to go back to the review.`);
  // As for a check, these variables make commands use the worktree's code, and not the user's checkout.
  const source = sourceOf(workspace, { scope, componentId: change.componentId });
  const env = withRules(host, withWorktreePaths(workspace, source, cwd, host.env), savedRules(cwd));
  const shell = host.env.SHELL || shellCall(host, "").words[0];
  const streams = { stdin: "inherit", stdout: "inherit", stderr: "inherit" } as const;
  try {
    await new Deno.Command(shell, { cwd, env, clearEnv: true, ...streams }).spawn().status;
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    say(`The shell ${shell} was not found.`);
    return cwd;
  }
  return await removeWorktree(workspace, { name }).then(() => undefined, (error) => {
    if (error instanceof NexusError) return cwd;
    throw error;
  });
}
