import { messageOf, NexusError } from "../../system/errors.ts";
import { decodeAs, decodeText, guessWestern } from "../../system/text/encoding.ts";
import { looksLikeJson } from "./formats.ts";
import type { Finding } from "./source.ts";

/** Spreadsheets and editors on Windows save in a code page. JSON is always Unicode, so nothing is assumed for it. */
export function decodeBacklog(
  bytes: Uint8Array,
  source: string,
  encoding?: string,
): { text: string; assumption?: Finding } {
  if (bytes[0] === 0x50 && bytes[1] === 0x4b && bytes[2] === 3) {
    throw new NexusError("bad_encoding", `${source} is a workbook or an archive.`, "Save the sheet as CSV.");
  }
  if (encoding) return { text: decodeAs(bytes, source, encoding) };
  try {
    return { text: decodeText(bytes, source) };
  } catch (error) {
    const text = guessWestern(bytes);
    if (text === undefined || looksLikeJson(text, source)) {
      const hint = "Save it as UTF-8 text, or name its code page, as in --encoding windows-1251.";
      throw new NexusError("bad_encoding", messageOf(error), hint);
    }
    const what = "The file is not UTF-8, so it was read as windows-1252. If these words look wrong, use --encoding";
    const words = text.split(/[\s,;"]+/).filter((word) => /\P{ASCII}/u.test(word));
    return { text, assumption: { what, names: [...new Set(words)].slice(0, 5) } };
  }
}
