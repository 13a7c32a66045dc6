import { sleep } from "../../lib/system/time.ts";

export const SECRET_PATH = "/hook/T0PS3CR3T";

export function notifying(box, ...notify) {
  box.write("user/.dev-nexus/dev-nexus.home.json", JSON.stringify({ version: 1, notify }));
}

/** A target on loopback. Set `status` to make it fail, or `hangs` to make it keep each request waiting. */
export function receiver() {
  const closing = new AbortController();
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const { status, hangs } = target;
    const seen = { body: await request.text(), headers: Object.fromEntries(request.headers) };
    (status === 200 && !hangs ? target.received : target.refused).push(seen);
    if (hangs) await sleep(600_000, closing.signal);
    return new Response(SECRET_PATH, { status, headers: { location: "/elsewhere" } });
  });
  const target = {
    url: `http://127.0.0.1:${server.addr.port}${SECRET_PATH}`,
    status: 200,
    hangs: false,
    received: [],
    refused: [],
    /** What it has taken as JSON: the kind of each entry, and the event of any other message. */
    news: () =>
      target.received.map(({ body }) => JSON.parse(body))
        .flatMap(({ event, attention }) => attention?.map(({ kind }) => kind) ?? event),
    async [Symbol.asyncDispose]() {
      closing.abort();
      await server.shutdown();
    },
  };
  return target;
}
