import { NexusError } from "../errors.ts";

/** How a file was saved, so that it can be saved the same way again. */
export interface Encoding {
  name: "utf-8" | "utf-16le" | "utf-16be";
  bom: boolean;
}

export function detectEncoding(bytes: Uint8Array): Encoding {
  const [first, second, third] = bytes;
  if (first === 0xff && second === 0xfe) return { name: "utf-16le", bom: true };
  if (first === 0xfe && second === 0xff) return { name: "utf-16be", bom: true };
  // Text has no NUL, so one beside the first character marks UTF-16 that lacks its byte-order mark.
  if (first > 0 && second === 0) return { name: "utf-16le", bom: false };
  if (first === 0 && second > 0) return { name: "utf-16be", bom: false };
  return { name: "utf-8", bom: first === 0xef && second === 0xbb && third === 0xbf };
}

/** Decodes UTF-8 or UTF-16. Anything else is refused, since a guessed code page would corrupt text in silence. */
export function decodeText(bytes: Uint8Array, source: string): string {
  const { name } = detectEncoding(bytes);
  const refuse = (cause: string) => new NexusError("bad_encoding", `${source} ${cause}.`, "Save it as UTF-8 text.");
  let text: string;
  try {
    text = new TextDecoder(name, { fatal: true }).decode(bytes);
  } catch {
    const lossy = new TextDecoder(name).decode(bytes);
    const line = lineAt(lossy, lossy.indexOf("\ufffd"));
    throw refuse(`is not valid ${name.toUpperCase()}: line ${line} has bytes of another encoding`);
  }
  const nul = text.indexOf("\0");
  if (nul >= 0) throw refuse(`is not UTF-8 or UTF-16 text: line ${lineAt(text, nul)} has a NUL byte`);
  return text.replace(/^\ufeff+/, "");
}

/** Turns bytes from `source` into text. */
export type Decode = typeof decodeText;

/** Decodes in the encoding that the user named, unless the file has a byte-order mark. */
export function decodeAs(bytes: Uint8Array, source: string, name: string): string {
  if (detectEncoding(bytes).bom) return decodeText(bytes, source);
  try {
    return new TextDecoder(name, { fatal: true }).decode(bytes);
  } catch (error) {
    const cause = error instanceof RangeError ? `The encoding ${name} is not known` : `${source} is not valid ${name}`;
    throw new NexusError("bad_encoding", `${cause}.`, "Name one such as windows-1250, shift_jis or macintosh.");
  }
}

/** The text as windows-1252, if it reads like a Western language that way. The caller must say that it is a guess. */
export function guessWestern(bytes: Uint8Array): string | undefined {
  if (detectEncoding(bytes).bom || bytes.includes(0)) return undefined;
  const text = new TextDecoder("windows-1252").decode(bytes);
  return NOT_WESTERN.some((sign) => sign.test(text)) ? undefined : text;
}

const NOT_WESTERN = [
  // Bytes that windows-1252 does not have.
  /[\x80-\x9f]/,
  // Whole words of another script.
  /[^\p{ASCII}\s]{4}/u,
  // Parts that are UTF-8.
  /[ÂÃ][\xa0-\xbf]|â€/,
  // Letters of Central European or Mac code pages, which become signs inside a word.
  /\p{L}[¹³¿±¶¼¾£¥¯ˆ‡†‰ƒ]\p{L}|\p{Ll}[ŽŸŠ]/u,
];

export function encodeText(text: string, { name, bom }: Encoding): Uint8Array {
  const marked = bom ? `\ufeff${text}` : text;
  if (name === "utf-8") return new TextEncoder().encode(marked);
  const view = new DataView(new ArrayBuffer(marked.length * 2));
  for (let i = 0; i < marked.length; i++) view.setUint16(i * 2, marked.charCodeAt(i), name === "utf-16le");
  return new Uint8Array(view.buffer);
}

export function lineAt(text: string, offset: number): number {
  return (text.slice(0, offset).match(/\r\n?|\n/g)?.length ?? 0) + 1;
}
