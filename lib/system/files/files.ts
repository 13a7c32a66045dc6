import { basename, dirname, join } from "node:path";
import { NexusError } from "../errors.ts";
import { LIMITS, tooLarge } from "../limits.ts";
import { traitsOf } from "../platform.ts";
import { type Decode, decodeText, detectEncoding, encodeText } from "../text/encoding.ts";
import { isMissing, realPath } from "./paths.ts";
import { rename } from "./rename.ts";

export function statOrNull(path: string): Deno.FileInfo | null {
  try {
    return Deno.statSync(path);
  } catch (error) {
    if (isMissing(error)) return null;
    throw error;
  }
}

export function exists(path: string): boolean {
  return statOrNull(path) !== null;
}

export function isFolder(path: string): boolean {
  return statOrNull(path)?.isDirectory ?? false;
}

/** The names in a folder, or none if it is missing. */
export function namesIn(folder: string): string[] {
  try {
    return [...Deno.readDirSync(folder)].map(({ name }) => name);
  } catch (error) {
    if (isMissing(error)) return [];
    throw error;
  }
}

/** Changes whenever the file does, without reading it. */
export function fileStamp(path: string): string | null {
  const info = statOrNull(path);
  return info && `${info.size}@${info.mtime?.getTime()}`;
}

export function makeFolder(path: string): void {
  Deno.mkdirSync(path, { recursive: true });
}

export function removeIfPresent(path: string, options?: Deno.RemoveOptions): void {
  try {
    Deno.removeSync(path, options);
  } catch (error) {
    if (!isMissing(error)) throw error;
  }
}

export function readBytes(path: string, maxBytes: number): Uint8Array {
  const info = statOrNull(path);
  if (!info) throw new NexusError("file_not_found", `${path} does not exist.`, "Check the path.");
  // Reading a named pipe or a device could wait, or go on, for ever.
  if (!info.isFile) throw new NexusError("not_a_file", `${path} is not a regular file.`, "Put a file at that path.");
  if (info.size > maxBytes) throw tooLarge(path, maxBytes);
  return Deno.readFileSync(path);
}

/** Reads text however it was saved. Lines end in `\n`. */
export function readText(path: string, maxBytes: number, decode: Decode = decodeText): string {
  return withUnixLineEnds(decode(readBytes(path, maxBytes), path));
}

export async function readStreamText(
  stream: ReadableStream<Uint8Array>,
  source: string,
  maxBytes: number,
  decode: Decode = decodeText,
): Promise<string> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  for await (const chunk of stream) {
    if ((size += chunk.length) > maxBytes) throw tooLarge(source, maxBytes);
    chunks.push(chunk.slice());
  }
  return withUnixLineEnds(decode(await new Blob(chunks).bytes(), source));
}

function withUnixLineEnds(text: string): string {
  return text.replace(/\r\n?/g, "\n");
}

export function writeAll(file: { writeSync(bytes: Uint8Array): number }, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) done += file.writeSync(bytes.subarray(done));
}

/** A new path on the same disk, from which a rename to `path` is one step. */
export function draftBeside(path: string): string {
  return join(dirname(path), `.${basename(path)}.${crypto.randomUUID().slice(0, 8)}.tmp`);
}

/** What `isDraft` accepts, as a pattern for Git. */
export const DRAFT_PATTERN = `.*.${"[0-9a-f]".repeat(8)}.tmp`;

export function isDraft(name: string): boolean {
  return /^\..+\.[\da-f]{8}\.tmp$/.test(name);
}

export interface WriteOptions {
  mode?: number;
  /** False for a file that is rebuilt from the store anyway, which saves waiting for the disk. */
  durable?: boolean;
}

/** Replaces a file whole or not at all. Its mode stays, and a link to it stays a link. */
export function writeFile(path: string, content: string | Uint8Array, options: WriteOptions = {}): void {
  const target = realPath(path);
  const mode = options.mode ?? statOrNull(target)?.mode ?? undefined;
  const draft = draftBeside(target);
  makeFolder(dirname(target));
  const file = Deno.openSync(draft, { write: true, createNew: true, mode });
  try {
    try {
      writeAll(file, typeof content === "string" ? new TextEncoder().encode(content) : content);
      if (options.durable ?? true) file.syncSync();
    } finally {
      file.close();
    }
    if (mode !== undefined && traitsOf().hasFileModes) Deno.chmodSync(draft, mode & 0o7777);
    rename(draft, target);
  } catch (error) {
    removeIfPresent(draft);
    if (error instanceof Error && !error.message.includes(target)) error.message += `: writing ${target}`;
    throw error;
  }
}

export function writeIfDifferent(path: string, text: string, options?: WriteOptions): void {
  if (!exists(path) || Deno.readTextFileSync(path) !== text) writeFile(path, text, options);
}

export function writeJson(path: string, value: unknown, options?: WriteOptions): void {
  writeFile(path, `${JSON.stringify(value, null, 2)}\n`, options);
}

/** Edits a user's file in the encoding that it has. A missing file starts empty. Returns whether it changed. */
export async function editText(path: string, edit: (text: string) => string | Promise<string>): Promise<boolean> {
  const bytes = exists(path) ? readBytes(path, LIMITS.configBytes) : new Uint8Array();
  const before = decodeText(bytes, path);
  const after = await edit(before);
  if (after !== before) writeFile(path, encodeText(after, detectEncoding(bytes)));
  return after !== before;
}

export function lineEndOf(text: string): string {
  return text.includes("\r\n") ? "\r\n" : "\n";
}
