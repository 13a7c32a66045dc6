import { timingSafeEqual } from "node:crypto";
import type { Context, MiddlewareHandler } from "hono";
import { secureHeaders } from "hono/secure-headers";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { NexusError } from "../system/errors.ts";
import { stripControls } from "../system/text/text.ts";

/** A failure in the shape that `--json` gives it. */
export function refuse(context: Context, status: ContentfulStatusCode, { message, code, hint }: NexusError): Response {
  return context.json({ ok: false, error: stripControls(message), code, hint: stripControls(hint) }, status);
}

/** The page may load only its own script and style, talk only to this server, and turn no text into markup. */
export const strictHeaders: MiddlewareHandler = secureHeaders({
  contentSecurityPolicy: {
    defaultSrc: ["'none'"],
    scriptSrc: ["'self'"],
    styleSrc: ["'self'"],
    imgSrc: ["'self'"],
    connectSrc: ["'self'"],
    baseUri: ["'none'"],
    formAction: ["'none'"],
    frameAncestors: ["'none'"],
    requireTrustedTypesFor: ["'script'"],
  },
  xFrameOptions: "DENY",
  strictTransportSecurity: false,
});

/** Refuses a foreign Host header (DNS rebinding) and any cross-origin request. */
export function ownOriginOnly(port: () => number): MiddlewareHandler {
  return async (context, next) => {
    const host = context.req.header("host")?.toLowerCase() ?? "";
    const origin = context.req.header("origin");
    const isOwn = ["127.0.0.1", "localhost"].some((name) => new URL(`http://${name}:${port()}`).host === host);
    if (isOwn && (origin === undefined || origin === `http://${host}`)) return await next();
    const [code, header] = isOwn ? ["foreign_origin", "Origin"] as const : ["foreign_host", "Host"] as const;
    const hint = "Open the address that dev-nexus dashboard printed. A tunnel must keep its port.";
    return refuse(context, 403, new NexusError(code, `The ${header} header is not this dashboard's.`, hint));
  };
}

export function newToken(): string {
  return crypto.getRandomValues(new Uint8Array(24)).toHex();
}

/** The token travels in a header and in no cookie, which a browser would also send to every other local port. */
export function tokenRequired(token: string): MiddlewareHandler {
  const encode = (text: string) => new TextEncoder().encode(text);
  const expected = encode(`Bearer ${token}`);
  return async (context, next) => {
    const given = encode(context.req.header("authorization") ?? "");
    if (given.length === expected.length && timingSafeEqual(given, expected)) return await next();
    const hint = "Open the whole address that dev-nexus dashboard printed. Each start makes a new one.";
    return refuse(context, 401, new NexusError("token_required", "The token is missing or wrong.", hint));
  };
}
