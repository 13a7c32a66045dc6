import * as z from "zod";
import { defineCommand } from "../lib/command/declaration.ts";
import { field, projectLocation } from "../lib/command/fields.ts";
import { findProject } from "../lib/project/discovery.ts";
import { runAlone } from "./terminal.ts";

/**
 * A visible page asks for news about once a second, and a hidden one every 15 seconds. Where that would spend a
 * service's quota, items are read again only when the store changes, or once a minute.
 *
 * The server refuses a request that names another host or comes from another site's page. The page can call only a
 * fixed list of commands, and none of them starts an agent. Decisions are carried out one after another, also if you
 * close the page. Stopping the server ends a running check and drops the decisions that wait.
 */
const command = defineCommand({
  name: "dashboard",
  summary: "Serve a page that shows what needs you, the changes to review, what runs and what it cost",
  details: "It listens on 127.0.0.1 only, and runs until Ctrl-C. Whoever has the printed address can read the\n" +
    "project's records, decide on its changes, edit its items, answer its requests, and pause or resume its loop.",
  example: "--port 4100",
  writes: true,
  interruptible: true,
  input: { ...projectLocation, port: field(z.int().min(0).max(65_535).optional(), "The port (default: a free one)") },
  async run({ port = 0, ...location }, { host, keepAliveUntil }): Promise<{ url: string }> {
    const { root } = await findProject(host, location);
    const [{ serve }, { routes }] = await Promise.all([import("../lib/dashboard/server.ts"), import("./routes.ts")]);
    const { url, finished } = await serve(host, { routes, port, location: { ...location, projectRoot: root } });
    keepAliveUntil(finished);
    return { url };
  },
  render: ({ url }, style) => [
    `The dashboard is at ${style.cyan(url)}`,
    style.dim("The address holds its key, so keep it to yourself. Ctrl-C stops the server."),
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
