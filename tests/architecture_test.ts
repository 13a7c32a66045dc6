import assert from "node:assert/strict";
import { dirname, join, relative, resolve } from "node:path";
import { routes } from "../commands/routes.ts";
import { PERMISSION_FLAGS } from "../lib/system/host.ts";
import { REPOSITORY } from "./support/sandbox.ts";

/** From the top down. A folder may import only from itself and from those after it. */
const LAYERS =
  "api dashboard mcp command setup notifications reports automation review coordination publication worktrees agents backlog trackers project store git system"
    .split(" ");

function sourceFiles(folder) {
  return [...Deno.readDirSync(folder)].flatMap(({ name, isDirectory }) =>
    isDirectory ? sourceFiles(join(folder, name)) : /\.tsx?$/.test(name) ? [join(folder, name)] : []
  );
}

const LIB = join(REPOSITORY, "lib");
const sources = new Map(sourceFiles(LIB).map((file) => [file, Deno.readTextFileSync(file)]));
const importsIn = (file, pattern) =>
  [...sources.get(file).matchAll(pattern)].map(([, path]) => resolve(dirname(file), path));

Deno.test("imports point down the layers", () => {
  const depthOf = (file) => LAYERS.indexOf(relative(LIB, file).split(/[/\\]/)[0]);
  const upward = [...sources.keys()].flatMap((file) => {
    assert.notEqual(depthOf(file), -1, `${file} is in no layer`);
    return importsIn(file, /(?:from |import\()"(\.[^"]+\.tsx?)"/g).filter((target) => depthOf(target) < depthOf(file))
      .map((target) => `${file} imports ${target}`);
  });
  assert.deepEqual(upward, []);
});

Deno.test("no file imports itself, however indirectly", () => {
  const cleared = new Set();
  function visit(file, path) {
    assert(!path.includes(file), [...path, file].map((each) => relative(LIB, each)).join(" → "));
    if (cleared.has(file)) return;
    for (const target of importsIn(file, /^(?:import|export) (?!type )[^;]*?from "(\.[^"]+\.tsx?)"/gm)) {
      visit(target, [...path, file]);
    }
    cleared.add(file);
  }
  for (const file of sources.keys()) visit(file, []);
  assert(cleared.size > 50);
});

Deno.test("lib neither prints nor exits, and only the host reads the environment", () => {
  const offenders = [...sources].filter(([file, text]) =>
    !file.endsWith(join("system", "host.ts")) && /Deno\.(exit|stdout|stderr|stdin|args|env|cwd)\b/.test(text)
  );
  assert.deepEqual(offenders.map(([file]) => file), []);
});

Deno.test("only lib/system knows how systems differ", () => {
  const differs = /Deno\.(build\.os|rename|symlink|kill)|platform [!=]== "(windows|darwin|linux)"|cmd\.exe|"\/bin\/sh"/;
  const offenders = [...sources.keys(), ...sourceFiles(join(REPOSITORY, "commands"))]
    .filter((file) => !file.startsWith(join(LIB, "system")) && differs.test(Deno.readTextFileSync(file)));
  assert.deepEqual(offenders, []);
});

Deno.test("only lib/store has SQL, or declares a kind of stored record", () => {
  const sql = /\b(SELECT\s[^;]*?\bFROM|INSERT INTO|UPDATE \S+ SET|DELETE FROM|(CREATE|ALTER|DROP) TABLE|PRAGMA)\b/;
  const rawAccess = /\b(store|server)[!?]?\.(all|run|runOnSideConnection)\b|store\/collection\.ts|"(node:sqlite|pg)"/;
  const sqlHelpers = /\b(firstRow|records|insertRows|placeholders)\b[^;]*store\/store\.ts"/;
  const offenders = [...sources.keys(), ...sourceFiles(join(REPOSITORY, "commands"))]
    .filter((file) => [sql, rawAccess, sqlHelpers].some((pattern) => pattern.test(Deno.readTextFileSync(file))));
  assert(offenders.includes(join(LIB, "store", "runs", "runs.ts")), "the patterns find the store's own SQL");
  assert.deepEqual(offenders.filter((file) => !file.startsWith(join(LIB, "store"))), []);
});

Deno.test("each route leads to the command of that name, which can run alone", async () => {
  for (const [name, load] of Object.entries(routes)) {
    assert.equal((await load()).default.name, name);
    const text = Deno.readTextFileSync(join(REPOSITORY, "commands", `${name.replaceAll(" ", "/")}.ts`));
    assert.match(text, /if \(import\.meta\.main\) await runAlone\(command\);/, name);
  }
});

Deno.test("the permission flags are deno.json's cli set, and no task asks for all permissions", () => {
  const { permissions, tasks } = JSON.parse(Deno.readTextFileSync(join(REPOSITORY, "deno.json")));
  const flags = Object.entries(permissions.cli).map(([name, scope]) =>
    `--allow-${name}${scope === true ? "" : `=${scope}`}`
  );
  assert.deepEqual(PERMISSION_FLAGS, flags);
  assert.doesNotMatch(JSON.stringify(tasks), / -A\b|--allow-all/);
});

Deno.test("nothing outside the store asks which engine is in use", () => {
  const asks = /store\.server|store: \{[^}]*\bserver\b/;
  const offenders = [...sources].filter(([file, text]) => !file.startsWith(join(LIB, "store")) && asks.test(text));
  assert.deepEqual(offenders.map(([file]) => file), []);
});
