import { shorten, stripControls } from "../../system/text/text.ts";
import type { ServiceClient } from "../../trackers/service/client.ts";
import { isRefusal, ServiceOutage } from "../../trackers/service/replies.ts";

export const LONGEST_EXCERPT = 6000;
/** Clean-up steps can write a great deal after the failure. */
const LOG_BYTES = 4 * 1024 * 1024;
const LONGEST_LINE = 500;
const MOST_STEPS = 3;

/** `path` is the path or URL of a job's log. If the log cannot be had, the text says why. */
export async function readExcerpt(
  client: ServiceClient,
  path: string,
  excerptOf: (log: string) => string,
): Promise<string | null> {
  try {
    return excerptOf((await client.tail(path, LOG_BYTES)).text) || null;
  } catch (error) {
    if (isRefusal(error, 403)) return "(The token may not read this log.)";
    if (isRefusal(error, 404, 410)) return "(The log has expired, or the job wrote none.)";
    // Logs are on another host, which a firewall may block for good. That must not keep the failure from the agent.
    if (error instanceof ServiceOutage) return `(The log could not be fetched: ${error.message})`;
    throw error;
  }
}

/** The end of each step that reported an error. The first may be one that is allowed to fail, and the last a mere consequence. */
export function actionsExcerpt(log: string): string {
  const text = log.replace(/^\uFEFF?\d{4}-\d\d-\d\dT[\d:.]+Z ?/gm, "");
  const steps = text.split(/^(?=##\[group\]Run |Post job cleanup\.)/m).map(plainLines);
  const isError = (line: string) => line.startsWith("##[error]");
  const failed = steps.filter((lines) => lines.some(isError)).slice(0, MOST_STEPS);
  const shown = (lines: string[]) =>
    lines.filter((line) => line !== "##[endgroup]").map((line) => line.replace(/^##\[group\]/, ""));
  if (failed.length === 0) return lastLines(shown(steps.flat()), LONGEST_EXCERPT);
  return failed.map((lines) => {
    const [heading, ...rest] = shown(lines.slice(0, lines.findLastIndex(isError) + 1));
    const room = Math.floor(LONGEST_EXCERPT / failed.length) - heading.length - 3;
    return `${heading}\n${lastLines(rest, room)}`.trimEnd();
  }).join("\n\n");
}

/** The end of the job's script and the runner's verdict, without the clean-up between them. */
export function traceExcerpt(trace: string): string {
  // A line starts with a time and a stream tag such as `01E`, and a `+` after the tag continues the line before.
  const text = trace.replace(/\n\d{4}-\d\d-\d\dT[\d:.]+Z [\da-f]{2}[OE]\+/g, "")
    .replace(/^\d{4}-\d\d-\d\dT[\d:.]+Z [\da-f]{2}[OE][ +]?/gm, "");
  const end = [...text.matchAll(/section_end:\d+:(?:step|build)_script\b/g)].at(-1)?.index ?? text.length;
  const [script, cleanUp] = [text.slice(0, end), text.slice(end)]
    .map((part) => plainLines(part.replace(/section_(?:start|end):\d+:[\w.-]+(?:\[[^\]\n]*\])?\r?/g, "")));
  return lastLines([...script, ...cleanUp.filter((line) => line.startsWith("ERROR: "))], LONGEST_EXCERPT);
}

/** The lines as a terminal would leave them, where a progress bar overwrites itself after a carriage return. */
function plainLines(text: string): string[] {
  const lastWritten = (line: string) => line.split("\r").map(stripControls).findLast((part) => part.trim()) ?? "";
  return text.split("\n").map((line) => shorten(lastWritten(line).trimEnd(), LONGEST_LINE)).filter(Boolean);
}

function lastLines(lines: string[], room: number): string {
  let start = lines.length;
  for (let used = "…\n".length; start > 0 && (used += lines[start - 1].length + 1) <= room;) start--;
  return [...start > 0 ? ["…"] : [], ...lines.slice(start)].join("\n");
}
