import { readerOf } from "../agents/programs/drivers.ts";
import { EventStream } from "../agents/programs/event-stream.ts";
import type { Workspace } from "../project/workspace.ts";
import { findRun } from "../store/runs/runs.ts";
import { shorten } from "../system/text/text.ts";
import { readRunLog } from "./logs.ts";

const KEPT_CHARACTERS = 512 * 1024;
const LONGEST_LINE = 2000;

/** The last lines of a run's log. The events of a known agent program are rendered as text. */
export async function tailOfLog(
  workspace: Workspace,
  request: { runId?: string; lines: number },
): Promise<{ runId: string; logFile: string; lines: string[]; more: boolean }> {
  const { host, project, store } = workspace;
  const pieces: string[] = [];
  let length = 0;
  let isCut = false;
  const found = await readRunLog(workspace, { runId: request.runId }, (text) => {
    pieces.push(text);
    length += text.length;
    while (length - pieces[0].length >= KEPT_CHARACTERS) {
      length -= pieces.shift()!.length;
      isCut = true;
    }
  });
  const kept = pieces.join("");
  const text = isCut ? kept.slice(kept.trimEnd().indexOf("\n") + 1) : kept;

  const run = (await findRun(store, found.runId))?.run;
  const profile = project.automation.agent.profiles.find(({ id }) => id === run?.profileId);
  const reader = profile && readerOf(profile);
  const lines = reader || !text ? [] : text.replace(/\r?\n$/, "").split(/\r?\n/).map(asLastDrawn);
  if (reader) {
    const events = new EventStream(reader, host.now, (line) => lines.push(line));
    events.add(new TextEncoder().encode(text), "stdout");
    // While the agent writes, the last line may be half an event.
    if (run?.status !== "started") events.end();
  }
  return { ...found, lines: lines.slice(-request.lines), more: isCut || lines.length > request.lines };
}

/** Keeps only the text after the last carriage return, since a progress bar redraws its line. */
function asLastDrawn(line: string): string {
  return shorten(line.split("\r").findLast(Boolean) ?? "", LONGEST_LINE);
}
