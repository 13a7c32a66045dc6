import { type CallToolResult, Server } from "@modelcontextprotocol/server";
import { serveStdio } from "@modelcontextprotocol/server/stdio";
import type { Context } from "../command/context.ts";
import { type Progress, silentProgress } from "../command/output/progress.ts";
import { sleep } from "../system/time.ts";
import { offerOf, type OfferOptions } from "./offer.ts";
import { withProgressNotifications } from "./progress.ts";
import { Session } from "./session.ts";
import { listingOf } from "./tool.ts";
import { LineTransport } from "./transport.ts";

/** How long a call may go on after the input has ended, before it is told to stop. */
const GRACE_MS = 2000;

export interface ServerOptions extends OfferOptions {
  version: string;
}

/** Serves one client, until its input ends or the host's signal aborts. */
export async function serve({ host, stdin, stream }: Context, options: ServerOptions): Promise<void> {
  const { routes, version } = options;
  const offer = await offerOf(host, options);
  const { listed, instructions } = offer;
  const session = new Session(host, routes, offer);
  const calls = new Set<Promise<CallToolResult>>();

  function newServer(): Server {
    const server = new Server({ name: "dev-nexus", version }, { capabilities: { tools: {} }, instructions });
    server.setRequestHandler("tools/list", () => ({ tools: listed.map((tool) => listingOf(tool, options.tools)) }));
    server.setRequestHandler("tools/call", ({ params }, { mcpReq: { signal, notify } }) => {
      const tool = session.toolNamed(params.name);
      const progressToken = params._meta?.progressToken;
      const run = (progress: Progress) => session.call(tool, params.arguments ?? {}, { signal, progress });
      const call = progressToken === undefined ? run(silentProgress) : withProgressNotifications(
        (params) => notify({ method: "notifications/progress", params: { progressToken, ...params } }),
        run,
      );
      calls.add(call);
      return call.finally(() => calls.delete(call));
    });
    return server;
  }
  const transport = new LineTransport(stream);
  // The client's first messages decide the protocol revision, and the SDK makes a server for it.
  const connection = serveStdio(newServer, { transport });

  const stopped = new Promise((resolve) => host.signal.addEventListener("abort", resolve, { once: true }));
  try {
    await Promise.race([stopped, transport.read(stdin()).then(() => answered(calls))]);
  } finally {
    // Closing aborts each call's signal, on which it ends the programs that it started.
    await connection.close();
    await Promise.all(calls);
    await session.close();
  }
}

/** Waits briefly for calls in progress, since a script may close its input right after sending its requests. */
async function answered(calls: Set<unknown>): Promise<void> {
  const deadline = performance.now() + GRACE_MS;
  do await sleep(5); while (calls.size > 0 && performance.now() < deadline);
}
