import assert from "node:assert/strict";
import { sqliteTest } from "../support/sandbox.ts";
import { CURRENT_BUILD } from "./support/build.ts";
import { JsonKeys } from "./support/json-keys.ts";
import { pinnedReleases } from "./support/pinned.ts";
import { Walker } from "./walks/walker.ts";
import { WALKS } from "./walks/walks.ts";

const pinned = pinnedReleases().map((release) => ({ release, walks: release.readJson("json-keys.json") }));

for (const name of new Set(pinned.flatMap(({ walks }) => Object.keys(walks)))) {
  sqliteTest(`no JSON key of a release has disappeared or changed its type: ${name}`, async (box) => {
    const walker = new Walker(box, CURRENT_BUILD);
    await WALKS[name](walker, box);
    for (const { release, walks } of pinned) {
      assert.deepEqual(walker.keys.missing(walks[name] ?? {}), [], release.version);
    }
  });
}

Deno.test("the walks reach every command, tool and function of a release", () => {
  for (const { release, walks } of pinned) {
    const named = (part, pattern) =>
      release.readJson(`interface/${part}.json`).offered.flatMap((line) => line.match(pattern)?.[1] ?? []);
    const all = [
      ...named("commands", /^(.*) --json$/),
      ...named("mcp", /^(\w+)$/).map((name) => `tool ${name}`),
      ...named("exports", /^([a-z]\w+): function$/).map((name) => `function ${name}`),
    ];
    const walked = Object.values(walks).flatMap(Object.keys);
    // The server prints no result, and the demo's agent runs only inside the demo.
    assert.deepEqual(all.filter((name) => !walked.includes(name)), ["demo-agent", "mcp-stdio"]);
  }
});

Deno.test("a key that is gone or has another type is missing, and one that was null may hold anything", () => {
  const [before, after] = [new JsonKeys(), new JsonKeys()];
  before.add("get", { items: [{ id: 1, title: "a", note: null }] });
  after.add("get", { items: [{ id: "1", note: "b", added: true }] });
  assert.deepEqual(after.missing(before.toJSON()), ["get .items[].id: number", "get .items[].title: string"]);
});
