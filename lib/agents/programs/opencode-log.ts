import type { Reading } from "./program.ts";
import { ownWordsOf, refusalOf } from "./refusals.ts";

const STREAM_ERROR = /^timestamp=\S+ level=ERROR \S+ message="stream error" .*? small=false .*? error\.error="(.*)/;
const LIMIT_WORDS = /(rate|usage|request|spend\w*)[ _-]?limit|too many requests|quota|limit (reached|exceeded)/i;

/** OpenCode reports that it is waiting on a rate limit only in its log. */
export const OPENCODE_LOG_ARGUMENTS = ["--print-logs", "--log-level", "ERROR"];

export function readOpenCodeLog(line: string): Reading | undefined {
  const message = line.match(STREAM_ERROR)?.[1].replace(/"$/, "");
  if (message === undefined) return;
  const found = refusalOf(LIMIT_WORDS.test(ownWordsOf(message)) ? 429 : null, message);
  return { lines: [message], refusal: found && { ...found, isRetrying: true } };
}
