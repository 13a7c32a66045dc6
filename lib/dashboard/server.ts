import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import type { Routes } from "../command/declaration.ts";
import type { ProjectLocation } from "../project/discovery.ts";
import { explain, messageOf, NexusError, usageError } from "../system/errors.ts";
import type { Host } from "../system/host.ts";
import { LIMITS, MB } from "../system/limits.ts";
import { type Answer, Calls } from "./calls.ts";
import { DecisionQueue } from "./decision-queue.ts";
import { newToken, ownOriginOnly, refuse, strictHeaders, tokenRequired } from "./guards.ts";
import { isDecision } from "./offered.ts";
import { type PageScripts, pageScripts } from "./page-script.ts";
import icon from "./page/icon.svg" with { type: "text" };
import shell from "./page/index.html" with { type: "text" };
import { VIEWS } from "./page/places.ts";
import { STYLE } from "./style.ts";

export interface Serving {
  routes: Routes;
  location: ProjectLocation;
  /** 0 for any free one. */
  port: number;
}

const LARGEST_BODY = 2 * LIMITS.textBytes;

/** Starts the dashboard. It is `finished` once the host's signal has aborted and the last call and decision have ended. */
export async function serve(
  host: Host,
  { routes, location, port }: Serving,
  scripts?: PageScripts,
): Promise<{ url: string; finished: Promise<void> }> {
  const token = newToken();
  const calls = new Calls(host, routes, location);
  const decisions = new DecisionQueue(calls, host.signal);
  const app = new Hono().use(strictHeaders, ownOriginOnly(() => server.addr.port), async (context, next) => {
    await next();
    context.header("Cache-Control", "no-store");
  });
  addPage(app, scripts ?? await pageScripts(host));
  addCommands(app, calls, decisions, token);
  const server = listen(app, port);
  const loaded = calls.loadCommands();

  const stop = () => void server.shutdown();
  if (host.signal.aborted) stop();
  host.signal.addEventListener("abort", stop, { once: true });
  return {
    url: `http://${server.addr.hostname}:${server.addr.port}/?token=${token}`,
    finished: Promise.all([server.finished, loaded]).then(() => decisions.drained()).then(() => calls.close()),
  };
}

/** These files are the same for every project, so they need no token, and a reload works without one in the address. */
function addPage(app: Hono, scripts: PageScripts): void {
  // The code that all views share is a chunk too. Naming it here lets the browser fetch it along with page.js.
  const preloads = Object.keys(scripts).filter((name) => name.startsWith("chunk-"))
    .map((name) => `<link rel="modulepreload" href="/${name}">`);
  const html = shell.replace("</head>", `${preloads.join("")}</head>`);
  const files = [
    ...VIEWS.map(({ path }) => [path, "text/html", html]),
    ...Object.entries(scripts).map(([name, script]) => [`/${name}`, "text/javascript", script]),
    ["/page.css", "text/css", STYLE],
    ["/icon.svg", "image/svg+xml", icon],
  ];
  for (const [path, type, text] of files) {
    app.get(path, (context) => context.body(text, 200, { "Content-Type": `${type}; charset=utf-8` }));
  }
  app.notFound((context) => refuse(context, 404, new NexusError("not_found", "There is no such page.", "Go to /.")));
}

function addCommands(app: Hono, calls: Calls, decisions: DecisionQueue, token: string): void {
  const tooLarge = new NexusError("too_large", `A request may hold ${LARGEST_BODY / MB} MB.`, "Send less text.");
  const limited = bodyLimit({ maxSize: LARGEST_BODY, onError: (context) => refuse(context, 413, tooLarge) });
  function answer(name: string, input: unknown): Answer | Promise<Answer> {
    if (isDecision(name)) return { result: { job: decisions.add(name, input) }, warnings: [] };
    if (name === "decisions dismiss") decisions.dismiss((input as { id?: unknown } | null)?.id);
    else if (name !== "decisions") return calls.answer(name, input);
    return { result: { jobs: decisions.list() }, warnings: [] };
  }
  app.use("/api/*", tokenRequired(token)).post("/api/:name{.+}", limited, async (context) => {
    const input = await context.req.json().catch(() => {
      throw usageError("The request's body is not JSON.", "Send the command's input as a JSON object.");
    });
    return context.json({ ok: true, ...await answer(context.req.param("name").replaceAll("/", " "), input) });
  });
  app.onError((thrown, context) => {
    const error = explain(thrown);
    if (error.code === "internal") return refuse(context, 500, error);
    return refuse(context, error.code === "not_offered" ? 404 : 400, error);
  });
}

function listen(app: Hono, port: number): Deno.HttpServer<Deno.NetAddr> {
  try {
    return Deno.serve({ hostname: "127.0.0.1", port, onListen() {} }, app.fetch);
  } catch (error) {
    if (!(error instanceof Deno.errors.AddrInUse || error instanceof Deno.errors.PermissionDenied)) throw error;
    const hint = "Give another --port, or none for a free one.";
    throw new NexusError("port_unavailable", `The port ${port} cannot be used: ${messageOf(error)}`, hint);
  }
}
