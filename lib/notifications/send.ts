import { messageOf } from "../system/errors.ts";
import type { Host } from "../system/host.ts";
import { runInShell } from "../system/processes/programs.ts";
import { shorten } from "../system/text/text.ts";
import { formatDuration } from "../system/time.ts";
import { bodyOf, type Message } from "./message.ts";
import type { Format, Target } from "./targets.ts";

export const SEND_TIMEOUT_MS = 15_000;

/** Sends one message, and gives null or what went wrong. That never holds the target's URL or command. */
export async function send(host: Host, target: Target, message: Message, stop: AbortSignal): Promise<string | null> {
  try {
    return await ("url" in target ? post(target, message, stop) : pipe(host, target, message, stop));
  } catch (error) {
    if (stop.aborted || (error as Error).name === "TimeoutError") return "It did not answer in time.";
    if (!("url" in target)) return "Its command could not be started.";
    // The error's own text names the URL, so only a known cause is taken from it.
    const details = `${messageOf(error)} ${messageOf((error as Error).cause)}`;
    const cause = details.match(/connection (refused|reset|closed)|dns error|certificate|requires net access/i)?.[0];
    return `It could not be reached${cause ? ` (${cause.toLowerCase()})` : ""}.`;
  }
}

async function post(target: { url: URL; format: Format }, message: Message, stop: AbortSignal): Promise<string | null> {
  const { body, contentType } = bodyOf(message, target.format);
  const { status, ok, body: reply } = await fetch(target.url, {
    method: "POST",
    body,
    headers: { "content-type": contentType },
    // A redirect would carry the message to a place that the user has not named.
    redirect: "manual",
    signal: AbortSignal.any([stop, AbortSignal.timeout(SEND_TIMEOUT_MS)]),
  });
  await reply?.cancel().catch(() => {});
  return ok ? null : `It answered with HTTP status ${status}.`;
}

/** The command runs in the home, so that a relative path in it cannot lead to a file of a cloned project. */
async function pipe(
  { platform, env }: Host,
  { command, folder }: { command: string; folder: string },
  message: Message,
  signal: AbortSignal,
): Promise<string | null> {
  const options = { env, cwd: folder, input: bodyOf(message, "json").body, timeoutMs: SEND_TIMEOUT_MS, signal };
  const { code, stderr } = await runInShell(platform, command, options);
  if (code === 0) return null;
  if (code === 124) return `Its command did not end within ${formatDuration(SEND_TIMEOUT_MS)}.`;
  const lastLine = stderr.trim().split("\n").at(-1)!.replace(/\w+:\/\/\S+/g, "***");
  return `Its command exited with code ${code}${lastLine ? `: ${shorten(lastLine, 200)}` : "."}`;
}
