import * as z from "zod";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { componentId, field } from "../../lib/command/fields.ts";
import { itemTitle, shortName } from "../../lib/store/items/fields.ts";
import { nonBlank } from "../../lib/system/text/schema.ts";
import { plural } from "../../lib/system/text/text.ts";
import { prepareWorktree } from "../../lib/worktrees/prepare/prepare.ts";
import type { BranchFetcher } from "../../lib/worktrees/prepare/request-branches.ts";
import { PORT_COUNT } from "../../lib/worktrees/records.ts";
import { runAlone } from "../terminal.ts";

/** Few items have a pull request, so the code that talks to a remote is loaded only for those. */
const fetchBranch: BranchFetcher = async (...given) =>
  (await import("../../lib/publication/request-branch.ts")).fetchRequestBranch(...given);

/**
 * An item's branch is `codex/COMPONENT/ID`, where `codex` is `setup.branchPrefix`. A generated name that is taken gets
 * `-2`, and a name that you give is refused if it is taken. If a step fails, the branch and folder are deleted again.
 * With `publication.push`, work starts from the remote's copy of the target branch if that is ahead.
 *
 * The source may be a bare repository. Submodules are cloned from your checkout without a network. The folder
 * `.dev-nexus` in the worktree, which is hidden from Git, has the briefing, the same facts as `context/context.json`,
 * and `execution.json`.
 *
 * Setup commands and checks get `DEV_NEXUS_PORT`, the first of the worktree's ten ports between 20000 and 32759.
 * DevNexus does not test whether another program listens there. They also get `DEV_NEXUS_` followed by `PROJECT_ROOT`,
 * `SOURCE_ROOT`, `CHECKOUT_PATH`, `WORKTREE_PATH`, `WORKTREE_BRANCH`, `WORK_ITEM_ID`, `WORK_ITEM_TITLE`, `CONTEXT_FILE`
 * and `BRIEFING_FILE`.
 *
 * Preparing an item again deletes the locks that a killed Git left in its worktree. A Git process in another container
 * cannot be seen, so its lock can be taken for stale.
 */
const command = defineProjectCommand({
  name: "worktree prepare",
  summary: "Make a Git worktree on a branch of its own, with dependencies and context",
  details: "It starts from the target branch. Preparing the same work item again returns its worktree. An item with " +
    "an open pull request goes on from that branch, with what reviewers have pushed to it.",
  example: "--work-item local-1",
  writes: true,
  interruptible: true,
  runsProjectCommands: true,
  input: {
    workItemId: field(shortName.optional(), "The work item, as ID or COMPONENT:ID", { flag: "work-item", value: "ID" }),
    workItemTitle: field(itemTitle.optional(), "Its title, if no tracker knows it"),
    topic: field(itemTitle.optional(), "What it is for, if there is no work item"),
    componentId,
    projectMeta: field(z.boolean().optional(), "Use the project's own repository, and no component's"),
    branchName: field(shortName.optional(), "A new branch, or an existing local or remote one", {
      flag: "branch",
      value: "NAME",
    }),
    worktreeName: field(nonBlank.optional(), "The name of its folder", { value: "NAME" }),
    baseRef: field(shortName.nullish(), "What to start from (default: the target branch; if empty: HEAD)", {
      value: "REF",
      clear: "no-base-ref",
    }),
    detach: field(shortName.optional(), "Check this out without a branch, for review", { value: "REF" }),
    agent: field(shortName.optional(), "The agent that will work there, such as codex or claude", { value: "NAME" }),
  },
  run: (workspace, request, { progress }) =>
    prepareWorktree(workspace, { ...request, fetchBranch, onCommand: (line) => progress.panel([`Running ${line}`]) }),
  render: ({ worktree, setup, reused, sourceDirty }, style) => [
    `${reused ? "Found" : "Prepared"} ${style.bold(worktree.worktreePath)}`,
    style.facts({
      Item: worktree.workItem && `${worktree.workItem.id} ${worktree.workItem.title}`,
      Branch: worktree.branchName ?? "none (detached)",
      Base: `${worktree.baseRef ?? "HEAD"} at ${worktree.baseCommit.slice(0, 10)}`,
      Source: sourceDirty && "has uncommitted changes, which are not in the worktree",
      Dependencies: [...setup.links, ...setup.dependencyProjections].map(({ target, status }) => `${target} ${status}`)
        .join(", "),
      Copied: setup.copiedFiles.length > 5 ? plural(setup.copiedFiles.length, "file") : setup.copiedFiles.join(", "),
      Ports: `${worktree.port} to ${worktree.port + PORT_COUNT - 1}`,
      Briefing: setup.context.briefingPath,
    }, "  "),
    style.next(`worktree ${worktree.branchName ? "merge" : "remove"} ${worktree.name}`),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
