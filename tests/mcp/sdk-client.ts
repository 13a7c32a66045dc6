import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { Client } from "@modelcontextprotocol/sdk/client";
import { deserializeMessage, serializeMessage } from "@modelcontextprotocol/sdk/shared/stdio.js";

/** Starts a server with nothing but the sandbox's environment, and connects the SDK's client. Use `await using`. */
export async function sdkClient(box, [command, ...args], cwd = box.cwd) {
  const child = new Deno.Command(command, { args, cwd, env: box.env, clearEnv: true, stdin: "piped", stdout: "piped" })
    .spawn();
  const writer = child.stdin.getWriter();
  const transport = {
    start() {
      createInterface(Readable.fromWeb(child.stdout))
        .on("line", (line) => transport.onmessage(deserializeMessage(line)))
        .on("close", () => transport.onclose());
    },
    send: (message) => writer.write(new TextEncoder().encode(serializeMessage(message))),
  };
  const client = new Client({ name: "test", version: "1" });
  await client.connect(transport);
  return Object.assign(client, {
    child,
    call: async (name, input = {}) => JSON.parse((await client.callTool({ name, arguments: input })).content[0].text),
    async [Symbol.asyncDispose]() {
      await writer.close().catch(() => {});
      await child.status;
    },
  });
}
