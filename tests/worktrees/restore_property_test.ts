import assert from "node:assert/strict";
import { join } from "node:path";
import fc from "fast-check";
import { test } from "../support/sandbox.ts";
import { collectGarbage, contentsOf, CORE, coreProject, topic } from "./helpers.ts";

const FILES = ["README.md", "src/a.txt", ".env", "build/out.bin", "with space", "-dash", "línea\nnueva", ":colon*"];
const file = fc.constantFrom(...FILES);
const bytes = fc.uint8Array({ maxLength: 200 });

const step = fc.oneof(
  {
    weight: 3,
    arbitrary: fc.record({ kind: fc.constantFrom("write", "stage", "commit", "intend", "hide"), file, bytes }),
  },
  fc.record({ kind: fc.constant("chmod"), file, mode: fc.constantFrom(0o600, 0o640, 0o755) }),
  fc.record({
    kind: fc.constant("link"),
    file,
    to: fc.constantFrom("README.md", "nowhere", "../../../../sources/core"),
  }),
  fc.record({ kind: fc.constantFrom("delete", "unstage", "folder", "detach", "branch", "lock", "abandon"), file }),
);

function apply(box, path, { kind, file, bytes, mode, to }, name) {
  const at = join(path, file);
  const git = (...args) => box.git(path, "--literal-pathspecs", ...args);
  const write = (content) => {
    box.write(join(at, "..", ".keep"), "");
    try {
      Deno.removeSync(at);
    } catch { /* It was not there. */ }
    box.write(at, content);
  };
  const commit = () => git("commit", "--quiet", "--allow-empty", "--message", name);
  write(bytes ?? name);
  if (["stage", "commit", "hide", "abandon"].includes(kind)) git("update-index", "--add", "--", file);
  if (kind === "commit" || kind === "abandon") commit();
  if (kind === "abandon") git("reset", "--quiet", "HEAD~");
  // As a commit that a hook refuses does, this leaves trees that only the index knows.
  if (kind === "stage") git("write-tree");
  if (kind === "stage") write("edited after staging");
  if (kind === "intend") git("add", "--force", "--intent-to-add", "--", file);
  if (kind === "hide") git("update-index", "--assume-unchanged", "--", file);
  if (kind === "unstage") git("update-index", "--force-remove", "--", file);
  if (kind === "chmod") Deno.chmodSync(at, mode);
  if (kind === "delete" || kind === "link") Deno.removeSync(at);
  if (kind === "link") Deno.symlinkSync(to, at);
  if (kind === "folder") Deno.mkdirSync(join(path, "empty", name), { recursive: true });
  if (kind === "detach") git("switch", "--quiet", "--detach");
  if (kind === "branch") git("switch", "--quiet", "--create", name);
  if (kind === "lock") box.write(git("rev-parse", "--git-path", "locked"), "in use");
}

/** Reading the patches fails if Git has dropped a staged file or a commit of the reflog. */
function stateOf(box, path) {
  const views = [
    ["status", "--porcelain=v2", "--branch", "--ignored"],
    ["ls-files", "--stage", "-v"],
    ["diff", "--cached", "--binary"],
    ["log", "--walk-reflogs", "--patch", "--binary"],
    ["branch", "--verbose", "--no-abbrev"],
    ["worktree", "list", "--porcelain"],
  ];
  return { files: contentsOf(path), git: views.map((args) => box.git(path, ...args)) };
}

test("whatever state a worktree is in, remove and then restore gives back every byte", async (box) => {
  coreProject(box);
  box.commit(CORE, ".gitignore", ".env\nbuild/\n");
  box.commit(CORE, "src/a.txt");
  let count = 0;
  const roundTrip = fc.asyncProperty(fc.array(step, { minLength: 3, maxLength: 10 }), async (steps) => {
    const name = `w${count++}`;
    const path = await topic(box, name);
    steps.forEach((each, index) => apply(box, path, each, `${name}-${index}`));
    const before = stateOf(box, path);
    await box.ok("worktree", "remove", name, "--force");
    assert(!box.exists(path));
    collectGarbage(box);
    await box.ok("worktree", "restore", name);
    assert.deepEqual(stateOf(box, path), before);
    box.git(path, "rev-list", "--objects", "--indexed-objects");
    box.git(CORE, "worktree", "remove", "--force", "--force", path);
  });
  await fc.assert(roundTrip, { seed: 20_260_104, numRuns: 12, endOnFailure: true });
});
