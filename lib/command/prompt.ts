// Import this module only with `await import()`, since dax is slow to load. Commands reach it through their `Context`.

import $ from "dax";
import { NexusError } from "../system/errors.ts";
import { stripControls } from "../system/text.ts";

/** Asks a yes-or-no question on the terminal. It throws unless the answer is yes, so also on Ctrl-C. */
export async function confirm(question: string): Promise<void> {
  if (await $.maybeConfirm(stripControls(question), { default: false, noClear: true })) return;
  throw new NexusError("interrupted", "It was cancelled, and nothing was changed.", "To skip the question, add --yes.");
}
