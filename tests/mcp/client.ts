import assert from "node:assert/strict";
import { routes } from "../../commands/routes.ts";
import { withContext } from "../../lib/command/context.ts";
import { serve } from "../../lib/mcp/server.ts";

export const sizeOf = (text) => new TextEncoder().encode(text).length;

/** A server in this process, spoken to line by line. Use it with `await using`. */
export function connect(box, { tools = "all", compact = false, ...host } = {}) {
  let input;
  const stdin = new ReadableStream({ start: (controller) => void (input = controller) });
  const waiting = new Map();
  const lines = [];
  function stream(line) {
    lines.push(line);
    client.onLine?.(line);
    waiting.get(JSON.parse(line).id)?.(line);
  }
  const ended = withContext(
    { host: box.host(host), stdin: () => stdin, stream },
    (context) => serve(context, { routes, version: "0.0.0", tools, compact }),
  );
  let lastId = 0;
  const client = {
    /** Everything that the server has written. */
    lines,
    write: (data) => input.enqueue(typeof data === "string" ? new TextEncoder().encode(data) : data),
    lineFor: (id) => new Promise((resolve) => waiting.set(id, resolve)),
    async request(method, params?) {
      const id = ++lastId;
      const answer = client.lineFor(id);
      client.write(`${JSON.stringify({ jsonrpc: "2.0", id, method, params })}\n`);
      return JSON.parse(await answer);
    },
    async attempt(name, input = {}) {
      const { result } = await client.request("tools/call", { name, arguments: input });
      const value = JSON.parse(result.content[0].text);
      assert.equal(result.isError ?? false, !value.ok);
      return value;
    },
    async call(name, input = {}) {
      const value = await client.attempt(name, input);
      assert(value.ok, `${name}: ${JSON.stringify(value)}`);
      return value;
    },
    /** Expects an error with `code`, and returns its message and hint. */
    async refused(code, name, input = {}) {
      const value = await client.attempt(name, input);
      assert.equal(value.code, code, JSON.stringify(value));
      return `${value.error} ${value.hint}`;
    },
    async [Symbol.asyncDispose]() {
      input.close();
      await ended;
    },
  };
  return client;
}
