import { basename, dirname } from "node:path";
import { LIMITS } from "../limits.ts";
import { isFolder, makeFolder, removeIfPresent, statOrNull, writeAll } from "./files.ts";
import { isMissing } from "./paths.ts";

// While it is written, a log is cut into parts of equal size: the first is the log file itself, and of the later
// ones (`.1`, `.2`, …) only the newest two are kept. Sealing appends the end of the output to the first part.

const partPath = (path: string, index: number) => index === 0 ? path : `${path}.${index}`;
const gapNotice = (bytes: number) => `\n[dev-nexus: ${bytes} bytes left out]\n`;
const GAP_NOTICE = /^\n\[dev-nexus: (\d+) bytes left out\]\n/;

/** A log that keeps the start and the end of any amount of output. */
export class CappedLog {
  #file: Deno.FsFile;
  #written = 0;

  constructor(readonly path: string, readonly partBytes: number = LIMITS.logPartBytes) {
    makeFolder(dirname(path));
    this.#file = this.#create(0);
  }

  write(bytes: Uint8Array): void {
    while (bytes.length > 0) {
      const used = this.#written % this.partBytes;
      if (used === 0 && this.#written > 0) this.#startPart(this.#written / this.partBytes);
      const piece = bytes.subarray(0, this.partBytes - used);
      writeAll(this.#file, piece);
      this.#written += piece.length;
      bytes = bytes.subarray(piece.length);
    }
  }

  close(): void {
    this.#file.close();
    sealLog(this.path, this.partBytes);
  }

  #startPart(index: number): void {
    const next = this.#create(index);
    this.#file.close();
    this.#file = next;
    if (index > 2) removeIfPresent(partPath(this.path, index - 2));
  }

  #create(index: number): Deno.FsFile {
    makeFolder(dirname(this.path));
    return Deno.openSync(partPath(this.path, index), { write: true, create: true, truncate: true, mode: 0o600 });
  }
}

/** Joins the parts into one file. Also repairs the log of a writer that was killed. */
export function sealLog(path: string, partBytes: number = LIMITS.logPartBytes): void {
  const parts = laterParts(path, partBytes);
  const last = parts.at(-1);
  if (!last) return;
  const tailStart = Math.max(partBytes, last.position + last.length - partBytes);
  const file = Deno.openSync(path, { write: true, create: true });
  try {
    file.truncateSync(partBytes);
    file.seekSync(partBytes, Deno.SeekMode.Start);
    if (tailStart > partBytes) writeAll(file, new TextEncoder().encode(gapNotice(tailStart - partBytes)));
    for (const part of parts) copySpan(part, tailStart, (bytes) => writeAll(file, bytes));
  } finally {
    file.close();
  }
  for (const part of parts) removeIfPresent(part.file);
}

/** Passes on what is kept of the output from `position`, and returns the position to go on from. */
export function readLog(
  path: string,
  position: number,
  take: (bytes: Uint8Array) => void,
  partBytes: number = LIMITS.logPartBytes,
): number {
  for (const span of spansOf(path, partBytes)) {
    if (span.position > position) take(new TextEncoder().encode(gapNotice(span.position - position)));
    position = copySpan(span, position, take);
  }
  return position;
}

/** A stretch of a file, and where in the whole output it belongs. */
interface Span {
  file: string;
  offset: number;
  length: number;
  position: number;
}

function spansOf(path: string, partBytes: number): Span[] {
  const size = statOrNull(path)?.size ?? 0;
  const head = { file: path, offset: 0, length: Math.min(size, partBytes), position: 0 };
  if (size < partBytes) return [head];
  const parts = laterParts(path, partBytes);
  if (parts.length > 0 || size === partBytes) return [head, ...parts];

  let start = "";
  copySpan({ ...head, offset: partBytes, length: 64 }, 0, (bytes) => start += new TextDecoder().decode(bytes));
  const [notice, leftOut] = start.match(GAP_NOTICE) ?? ["", "0"];
  const offset = partBytes + notice.length;
  return [head, { file: path, offset, length: size - offset, position: partBytes + Number(leftOut) }];
}

function laterParts(path: string, partBytes: number): Span[] {
  if (!isFolder(dirname(path))) return [];
  const prefix = `${basename(path)}.`;
  return [...Deno.readDirSync(dirname(path))]
    .map(({ name }) => name.startsWith(prefix) ? Number(name.slice(prefix.length)) : NaN)
    .filter((index) => index > 0).sort((a, b) => a - b)
    .map((index) => {
      const file = partPath(path, index);
      return { file, offset: 0, length: statOrNull(file)?.size ?? 0, position: index * partBytes };
    });
}

function copySpan(span: Span, from: number, take: (bytes: Uint8Array) => void): number {
  let position = Math.max(from, span.position);
  const end = span.position + span.length;
  if (position >= end) return position;
  let file: Deno.FsFile;
  try {
    file = Deno.openSync(span.file);
  } catch (error) {
    // The writer has moved on since the parts were listed.
    if (isMissing(error)) return position;
    throw error;
  }
  try {
    file.seekSync(span.offset + position - span.position, Deno.SeekMode.Start);
    const buffer = new Uint8Array(64 * 1024);
    while (position < end) {
      const count = file.readSync(buffer.subarray(0, end - position));
      if (!count) break;
      take(buffer.subarray(0, count));
      position += count;
    }
  } finally {
    file.close();
  }
  return position;
}
