// The Git commands that can change the user's checkout, by what they change.

/** These move the branch that is checked out where they run. */
export const MOVING = ["commit", "reset", "merge", "pull", "rebase", "cherry-pick", "revert", "am"];
/** These move the branch that they name, from any worktree. */
export const NAMING = ["update-ref", "branch", "push", "fetch", "checkout", "switch"];
/** These can leave HEAD on another branch. */
export const SWITCHING = ["checkout", "switch", "symbolic-ref", "bisect", "rebase", "branch", "stash"];
/** These write files that their arguments do not name. */
export const APPLYING = ["merge", "pull", "rebase", "cherry-pick", "revert", "am", "apply"];
/** These can change the files or the index. */
export const EDITING = [...MOVING, ..."add rm mv restore checkout switch clean stash apply".split(" ")];

export const CHANGING_VERBS: ReadonlySet<string> = new Set([...EDITING, ...NAMING, ...SWITCHING, "worktree"]);
