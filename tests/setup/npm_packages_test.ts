// The real npm, against a registry on loopback.

import assert from "node:assert/strict";
import { launching, reports } from "../support/agents.ts";
import { test } from "../support/sandbox.ts";

const TOOLS = "suite/.dev-nexus/runtime/npm-tools";

/** `registry.hiddenFor` is how many more requests for the package it answers with 404. */
async function withRegistry(box, spec, work) {
  for (const tool of ["node", "npm", "tar", "gzip"]) box.allowTool(tool);
  const manifest = { name: "made-up-tool", version: "1.0.0", bin: { "made-up-tool": "run.js" } };
  box.write("package/package.json", JSON.stringify(manifest));
  box.write("package/run.js", "");
  await box.start(["tar", "czf", "tool.tgz", "package"]).ended;
  const registry = { hiddenFor: 0, isDown: false, requests: 0 };
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
    registry.requests++;
    if (registry.isDown) return new Response("", { status: 503 });
    if (url.endsWith(".tgz")) return new Response(Deno.readFileSync(box.path("tool.tgz")));
    if (registry.hiddenFor-- > 0) return Response.json({ error: "Not found" }, { status: 404 });
    const dist = { tarball: new URL("/made-up-tool/-/made-up-tool-1.0.0.tgz", url) };
    return Response.json({
      name: manifest.name,
      "dist-tags": { latest: "1.0.0" },
      versions: { "1.0.0": { ...manifest, dist } },
    });
  });
  box.env.npm_config_registry = `http://127.0.0.1:${server.addr.port}/`;
  box.project(launching(reports(), { safety: { allowDependencyInstall: true } }));
  want(box, spec);
  try {
    await work(registry);
  } finally {
    await server.shutdown();
  }
}

const want = (box, spec) =>
  box.write(`${TOOLS}/package.json`, JSON.stringify({ dependencies: { "made-up-tool": spec } }));

test("a package that has only just been published is waited for", (box) =>
  withRegistry(box, "1.0.0", async (registry) => {
    registry.hiddenFor = 2;
    const { outcome, attempts } = await box.ok("setup", "packages");
    assert.deepEqual([outcome, attempts > 1, box.exists(`${TOOLS}/node_modules/made-up-tool/run.js`)], [
      "installed",
      true,
      true,
    ]);
    assert.equal((await box.ok("setup", "packages")).outcome, "ready");
  }));

test("the wait is bounded, and delay, network failure and a missing version are told apart", (box) =>
  withRegistry(box, "2.0.0", async (registry) => {
    const failure = async (waitMs = 0) => {
      const { exitCode, outcome, attempts } = await box.json("setup", "packages", "--wait-ms", waitMs);
      return `${exitCode} ${outcome} ${attempts}`;
    };
    assert.equal(await failure(100), "3 missing_version 2");
    want(box, "next");
    assert.equal(await failure(), "3 registry_delay 1");
    want(box, "1.0.0");
    registry.hiddenFor = Infinity;
    assert.equal(await failure(), "3 registry_delay 1");
    registry.isDown = true;
    box.env.npm_config_cache = box.path("empty-cache");
    assert.equal(await failure(), "3 network_failure 1");
  }));

test("damaged node_modules blocks a launch, and is repaired only if the config allows it", (box) =>
  withRegistry(box, "1.0.0", async (registry) => {
    await box.item("Work");
    assert.equal((await box.ok("automation", "run-once")).status, "completed");
    Deno.removeSync(box.path(`${TOOLS}/node_modules/made-up-tool/run.js`));
    box.configure(launching(reports()));
    registry.requests = 0;
    assert.match((await box.json("automation", "run-once")).summary, /is damaged: it lacks run\.js/);
    assert.deepEqual([(await box.json("setup", "packages")).outcome, registry.requests], ["damaged_node_modules", 0]);

    box.configure(launching(reports(), { safety: { allowDependencyInstall: true } }));
    assert.equal((await box.ok("automation", "run-once")).status, "completed");
    assert(box.exists(`${TOOLS}/node_modules/made-up-tool/run.js`));
  }));
