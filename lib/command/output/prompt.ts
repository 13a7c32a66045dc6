// Import this module only with `await import()`, since dax is slow to load. Commands reach it through their `Context`.

import $ from "dax";
import { NexusError } from "../../system/errors.ts";
import { stripControls } from "../../system/text/text.ts";

/** Asks a yes-or-no question on the terminal. It throws unless the answer is yes, so also on Ctrl-C. */
export async function confirm(question: string): Promise<void> {
  const text = stripControls(question);
  const { columns, rows } = Deno.consoleSize();
  // On a terminal that reports no size, as some containers' do, dax would wait without showing the question.
  const isYes = columns > 0 && rows > 0
    ? await $.maybeConfirm(text, { default: false, noClear: true })
    : globalThis.confirm(text);
  if (isYes) return;
  throw new NexusError("interrupted", "It was cancelled, and nothing was changed.", "To skip the question, add --yes.");
}
