import assert from "node:assert/strict";
import { join } from "node:path";
import { REPOSITORY, sqliteTest } from "../support/sandbox.ts";
import { CURRENT_BUILD } from "./support/build.ts";
import { breakingChanges, INTERFACE_PARTS } from "./support/interface.ts";
import { pinnedReleases } from "./support/pinned.ts";

for (const [part, list] of Object.entries(INTERFACE_PARTS)) {
  sqliteTest(`nothing that a release offered has disappeared: ${part}`, async (box) => {
    box.project();
    const current = await list(box, CURRENT_BUILD);
    for (const release of pinnedReleases()) {
      const pinned = release.readJson(`interface/${part}.json`);
      assert(pinned.offered.length > 0);
      assert.deepEqual(breakingChanges(pinned, current), [], release.version);
    }
  });
}

sqliteTest("a command file runs alone", async (box) => {
  box.project();
  await box.item("Listed");
  // Running from source needs the machine's cache of npm packages.
  const info = new Deno.Command(Deno.execPath(), { args: ["info", "--json"] }).outputSync();
  box.env.DENO_DIR = JSON.parse(new TextDecoder().decode(info.stdout)).denoDir;
  const [config, file] = ["deno.json", "commands/work-item/list.ts"].map((path) => join(REPOSITORY, path));
  const { workItems } = await box.start([Deno.execPath(), "run", "-q", "-c", config, "-P=cli", file, "--json"]).json();
  assert.deepEqual(workItems.map(({ title }) => title), ["Listed"]);
});

Deno.test("a line that is gone and a newly required input are breaking changes, and an addition is none", () => {
  const pinned = { offered: ["get", "get --all"], required: [["get", "ID"]] };
  const current = { offered: ["get", "put"], required: [["get", "ID"], ["get", "--why"], ["put", "ID"]] };
  assert.deepEqual(breakingChanges(pinned, current), ["gone: get --all", "now required: --why of get"]);
});
