import { join } from "node:path";

/** DevNexus writes these into a worktree, and a later release may write them differently. */
const GENERATED = [".git", ".dev-nexus", ".claude", ".mcp.json"];

function filesIn(root, folder = "") {
  return [...Deno.readDirSync(join(root, folder))].flatMap(({ name, isDirectory, isSymlink }) => {
    const [entry, path] = [join(folder, name), join(root, folder, name)];
    if (GENERATED.includes(entry)) return [];
    if (isDirectory) return filesIn(root, entry);
    if (isSymlink) return [[entry, { link: Deno.readLinkSync(path) }]];
    return [[entry, { text: Deno.readTextFileSync(path), executable: (Deno.statSync(path).mode & 0o100) > 0 }]];
  });
}

/** All that a user has in a checkout: its branch, its index and every file, ignored ones too. */
export function checkoutState(box, path) {
  return {
    branch: box.git(path, "symbolic-ref", "HEAD"),
    head: box.git(path, "rev-parse", "HEAD"),
    index: box.git(path, "ls-files", "--stage").split("\n"),
    files: Object.fromEntries(filesIn(path)),
  };
}
