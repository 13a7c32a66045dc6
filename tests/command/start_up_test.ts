import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { BUNDLE } from "../support/sandbox.ts";

Deno.test("the quick commands load no slow built-in module and no large chunk", () => {
  const read = (name) => Deno.readTextFileSync(join(dirname(BUNDLE), name));
  const code = [...Deno.readDirSync(dirname(BUNDLE))].flatMap(({ name, isFile }) => isFile ? read(name) : []).join("");
  const quick = ["work-item create", "work-item get", "work-item list", "automation eligible-work"];
  const loaded = new Set([
    "./dev-nexus.js",
    ...quick.map((name) => code.match(`"${name}":\\(\\)=>import\\(String\\("([^"]+)`)[1]),
  ]);
  let size = 0;
  for (const name of loaded) {
    if (name.startsWith("node:")) continue;
    size += read(name).length;
    for (const [, target] of read(name).matchAll(/(?:from|import) ?"((?:\.\/|node:)[^"]+)"/g)) loaded.add(target);
  }
  assert.deepEqual([...loaded].filter((name) => name.startsWith("node:")).sort(), [
    "node:path",
    "node:sqlite",
    "node:util",
  ]);
  assert(size < 300_000, `${size} bytes`);
});
