import assert from "node:assert/strict";
import { join } from "node:path";
import { parseJSONRPCMessage } from "@modelcontextprotocol/client";
import { JSONRPCMessageSchema } from "@modelcontextprotocol/sdk/types.js";
import { PERMISSION_FLAGS } from "../../lib/system/host.ts";
import { shellLine } from "../../lib/system/processes/shell.ts";
import { PROGRAM, REPOSITORY, test } from "../support/sandbox.ts";
import { connect } from "./client.ts";
import { sdkClient } from "./sdk-client.ts";

const request = (id, method, params?) => JSON.stringify({ jsonrpc: "2.0", id, method, params });

test("the SDK's client lists and calls the built program's tools, which exits when the client goes", async (box) => {
  box.project();
  let child;
  {
    await using client = await sdkClient(box, [...PROGRAM, "mcp-stdio"]);
    child = client.child;
    assert.equal(client.getServerVersion().name, "dev-nexus");
    assert.match(client.getInstructions(), /work_item_claim/);
    assert.deepEqual(await client.ping(), {});
    assert((await client.listTools()).tools.some(({ name }) => name === "work_item_claim"));
    await client.call("work_item_create", { title: "naïve ✅\u2028\u009b" });
    assert.equal((await client.callTool({ name: "work_item_get", arguments: { id: "local-2" } })).isError, true);
    assert.equal((await client.call("work_item_get", { id: "local-1" })).workItem.title, "naïve ✅\u2028\u009b");
  }
  assert.equal((await child.status).code, 0);
  assert.equal((await box.ok("work-item", "list")).workItems.length, 1);
});

test("a signal ends a server whose input is still open", async (box) => {
  await using client = await sdkClient(box, [...PROGRAM, "mcp-stdio"]);
  client.child.kill("SIGTERM");
  assert.equal((await client.child.status).code, 143);
});

test("mcp.ts answers piped requests with nothing but protocol, even when the config draws a warning", async (box) => {
  box.project({ nmae: "slip" });
  box.write(
    "requests",
    [request(0, "server/discover"), request("a", "tools/call", { name: "project_status" })].join("\n"),
  );
  const server = [Deno.execPath(), "run", "-q", ...PERMISSION_FLAGS, join(REPOSITORY, "mcp.ts"), "--tools", "all"];
  const { denoDir } = JSON.parse(
    new TextDecoder().decode(new Deno.Command(Deno.execPath(), { args: ["info", "--json"] }).outputSync().stdout),
  );
  const line = `${shellLine(server, "linux")} < ../requests`;
  const { code, stdout, stderr } = await box.start(["sh", "-c", line], { env: { ...box.env, DENO_DIR: denoDir } })
    .ended;
  const [unknown, status, ...rest] = stdout.trimEnd().split("\n").map((each) => JSON.parse(each));
  assert.deepEqual([code, stderr, rest, unknown.id, unknown.error.code], [0, "", [], 0, -32601]);
  assert.match(JSON.parse(status.result.content[0].text).warnings[0], /unknown key nmae \(did you mean name/);
});

test("a bad message gets the right error in the schema's form, or no answer if it needs none, and the next is served", async (box) => {
  box.project();
  await using client = connect(box);
  const long = "x".repeat(9 * 1024 * 1024);
  const cases = [
    ["{not json", [undefined, -32700]],
    ["Content-Length: 2\r", [undefined, -32700]],
    [new Uint8Array([0xff, 0xfe, 0]), [undefined, -32700]],
    ["null", [undefined, -32600]],
    ...[null, 1.5, {}].map((id) => [request(id, "ping"), [undefined, -32600]]),
    [JSON.stringify({ long }), [undefined, -32600]],
    [request("t", "tools/call", { name: "no_such_tool" }), ["t", -32602]],
    [`[${request(1, "ping")}]`, [undefined, -32600]],
    ['{"id":"old","method":"ping"}', ["old", -32600]],
    ['{"jsonrpc":"2.0","id":"p","method":"tools/call","params":7}', ["p", -32600]],
    [request("first", "tools/call", { name: "x", arguments: { id: "no", long } }), ["first", -32600]],
    [JSON.stringify({ method: "ping", params: { id: "no", long }, jsonrpc: "2.0", id: "last" }), ["last", -32600]],
    [request("n", "tools/call", { arguments: {} }), ["n", -32602]],
    [request("a", "tools/call", { name: "work_item_get", arguments: [] }), ["a", -32602]],
    [request("r", "resources/list"), ["r", -32601]],
    ["  \r", null],
    ['{"jsonrpc":"2.0","method":"notifications/unheard-of"}', null],
    ['{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":1}}', null],
    ['{"jsonrpc":"2.0","id":99,"result":{}}', null],
    ['{"jsonrpc":"2.0","id":null,"error":{"code":1,"message":"no"}}', null],
  ];
  for (const [line, expected] of cases) {
    client.lines.length = 0;
    client.write(line);
    client.write("\n");
    await client.call("project_status");
    const answers = client.lines.slice(0, -1).map((each) => JSON.parse(each)).map(({ id, error }) => [id, error.code]);
    for (const each of client.lines) {
      JSONRPCMessageSchema.parse(JSON.parse(each));
      parseJSONRPCMessage(JSON.parse(each));
    }
    assert.deepEqual(answers, expected ? [expected] : [], String(line).slice(0, 80));
  }
  const deep = client.lineFor("deep");
  const title = `${"[".repeat(50_000)}${"]".repeat(50_000)}`;
  client.write(
    `${request("deep", "tools/call", { name: "work_item_create", arguments: { title: 0 } })}\n`.replace(
      ":0",
      `:${title}`,
    ),
  );
  assert.match(await deep, /too_deep/);
});

test("requests that are sent just before the input ends are answered", async (box) => {
  const client = connect(box);
  const hello = { protocolVersion: "2025-06-18", capabilities: {}, clientInfo: { name: "test", version: "1" } };
  client.write(`${request(1, "initialize", hello)}\n${request(2, "tools/list")}\n`);
  await client[Symbol.asyncDispose]();
  assert.deepEqual(client.lines.map((line) => "result" in JSON.parse(line)), [true, true]);
});

test("a message may arrive a byte at a time", async (box) => {
  box.project();
  await using client = connect(box);
  const answer = client.lineFor(0);
  const line = `${request(0, "tools/call", { name: "work_item_create", arguments: { title: "日本語 ✅" } })}\r\n`;
  for (const byte of new TextEncoder().encode(line)) client.write(new Uint8Array([byte]));
  assert.match(await answer, /日本語 ✅/);
});

test("the command line's mistakes are refused before anything is served", async (box) => {
  assert.match(await box.refused("usage", "mcp-stdio", "--tools", "few"), /must be one of all, core/);
  assert.match(await box.refused("usage", "mcp-stdio"), /Leave out --json/);
});
