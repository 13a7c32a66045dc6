import assert from "node:assert/strict";
import { parseDiff } from "../../lib/dashboard/page/review/diff/parse.ts";
import { colourRows } from "../../lib/dashboard/page/review/diff/syntax.ts";
import { commitFiles, numbered, reviewProject, start } from "../review/scenes.ts";
import { test } from "../support/sandbox.ts";
import { CORE } from "../worktrees/helpers.ts";

test("the page reads a diff as Git counts it, whatever the names and lines are", async (box) => {
  reviewProject(box);
  commitFiles(box, CORE, { "old name": numbered({ 1: "moved" }), gone: "-- a/x\n", dos: "a\r\nb\r\n", ends: "a\r\n" });
  const { id, folder } = await start(box, {
    "old name": null,
    "a b/new name": numbered({ 1: "moved", 20: "edited" }),
    gone: null,
    dos: "a\r\nc\r\n",
    ends: "a\n",
    empty: "",
    'tab\t"é"': "++ b/x\n@@ -1 +1 @@\ndiff --git a/y b/y\rdiff --git a/z b/z",
    binary: new Uint8Array([0, 1]),
    list: numbered({ 10: "line ten" }),
  });
  Deno.chmodSync(`${folder}/README.md`, 0o755);
  box.git(folder, "commit", "--quiet", "--all", "--message", "Make it executable");
  await box.ok("worktree", "merge", folder);
  const { diff, change } = await box.ok("review", "show", id);
  const files = parseDiff(diff);
  assert.deepEqual(files.map(({ rows: _, notes: __, ...file }) => file), change.files);

  const named = Object.fromEntries(files.map((file) => [file.path, file]));
  const texts = (path) => named[path].rows.slice(1).map(({ text }) => text);
  assert.match(named["README.md"].notes[0], /now executable/);
  assert.deepEqual([texts("dos"), texts("ends")], [["a", "b", "c"], ["a\r", "a"]]);
  assert.equal(texts('tab\t"é"').at(-1), "No newline at end of file");
  assert.deepEqual(named.list.rows.filter(({ edited }) => edited), [
    { kind: "removed", text: "line 10", position: 10, oldLine: 10, edited: [5, 7] },
    { kind: "added", text: "line ten", position: 10, newLine: 10, edited: [5, 8] },
  ]);
});

Deno.test("a part that cannot be parsed is shown whole, and colours follow a comment over its lines", () => {
  const head = "diff --git a/a.ts b/a.ts\n--- a/a.ts\n+++ b/a.ts\n";
  const [broken, { rows }] = parseDiff(`${head}@@ -1,5 +1,5 @@\n+cut\n${head}@@ -1,2 +1,3 @@\n+/*\n let a\n-b\n+*/\n`);
  assert.match(broken.notes[0], /could not be parsed/);
  assert(broken.rows.some(({ text }) => text === "+cut"));
  assert.deepEqual(colourRows("src/a.ts", rows).get(rows[2]), [{ text: "let a", scope: "hljs-comment" }]);
  for (const path of ["a.unknown", "constructor", "a.__proto__"]) assert.equal(colourRows(path, rows).size, 0, path);
});
