import assert from "node:assert/strict";
import { Client, SUPPORTED_PROTOCOL_VERSIONS } from "@modelcontextprotocol/client";
import { launching } from "../support/agents.ts";
import { test, until } from "../support/sandbox.ts";
import { connect } from "./client.ts";

const NEWEST = "2026-07-28";
const OLDER = ["2025-11-25", "2025-06-18", "2025-03-26", "2024-11-05", "2024-10-07"];

/** The official client, which checks each answer against the schema of the revision that it has agreed on. */
async function officialClient(server, options) {
  const transport = {
    start: () => void (server.onLine = (line) => transport.onmessage(JSON.parse(line))),
    send: (message) => Promise.resolve(server.write(`${JSON.stringify(message)}\n`)),
    close: () => transport.onclose?.(),
  };
  const client = new Client({ name: "test", version: "1" }, options);
  await client.connect(transport);
  return client;
}

const envelope = (revision) => ({
  _meta: {
    "io.modelcontextprotocol/protocolVersion": revision,
    "io.modelcontextprotocol/clientInfo": { name: "test", version: "1" },
    "io.modelcontextprotocol/clientCapabilities": {},
  },
});

test("the official client lists and calls the tools in each revision, and an unknown tool is a protocol error", async (box) => {
  box.project();
  await box.item("First");
  assert.deepEqual(SUPPORTED_PROTOCOL_VERSIONS, OLDER, "the SDK has a revision that this test lacks");
  const cases = [
    [NEWEST, { versionNegotiation: { mode: "auto" } }],
    [NEWEST, { versionNegotiation: { mode: { pin: NEWEST } } }],
    ...OLDER.map((revision) => [revision, { supportedProtocolVersions: [revision] }]),
  ];
  for (const [revision, options] of cases) {
    await using server = connect(box, { tools: "core" });
    const client = await officialClient(server, options);
    assert.deepEqual([client.getNegotiatedProtocolVersion(), client.getServerVersion().name], [revision, "dev-nexus"]);
    assert.match(client.getInstructions(), /work_item_claim/);
    assert((await client.listTools()).tools.some(({ name }) => name === "work_item_get"));
    const get = (id) => client.callTool({ name: "work_item_get", arguments: { id } });
    assert.equal(JSON.parse((await get("local-1")).content[0].text).workItem.title, "First");
    assert.equal((await get("local-2")).isError, true);
    await assert.rejects(client.callTool({ name: "workitem_get" }), { code: -32602, message: /mean work_item_get\?/ });
    await client.close();
  }
});

test("after server/discover a client may still initialize, and a revision that is too new is told ours", async (box) => {
  await using client = connect(box);
  assert.equal((await client.request("server/discover", envelope("2099-01-01"))).error.data.supported.join(), NEWEST);
  assert.deepEqual((await client.request("server/discover", envelope(NEWEST))).result.supportedVersions, [NEWEST]);
  const hello = { protocolVersion: "2025-06-18", capabilities: {}, clientInfo: { name: "test", version: "1" } };
  assert.equal((await client.request("initialize", hello)).result.protocolVersion, "2025-06-18");
  assert((await client.request("tools/list")).result.tools.length > 5);
});

test("in the newest revision a long call reports progress, and can be cancelled", async (box) => {
  const check = `trap 'touch ${box.path("ended")}; exit' TERM; touch ${box.path("began")}; sleep 600 & wait`;
  box.project(launching("true", { verification: { focusedCommands: [check] } }));
  await box.ok("worktree", "prepare", "--topic", "slow", "--worktree-name", "slow");
  await using server = connect(box, { tools: "core" });
  const client = await officialClient(server, { versionNegotiation: { mode: { pin: NEWEST } } });
  const stop = new AbortController();
  const options = { signal: stop.signal, onprogress: () => box.exists("began") && stop.abort() };
  await assert.rejects(client.callTool({ name: "worktree_check", arguments: { name: "slow" } }, options));
  assert(stop.signal.aborted);
  await until(() => box.exists("ended"));
  await client.close();
});
