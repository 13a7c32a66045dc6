import type { Usage } from "../../store/records.ts";
import { isRecord } from "../../system/text/json.ts";
import { shorten } from "../../system/text/text.ts";
import type { EventReader, Reading, Refusal } from "./program.ts";

/** Longer events are skipped. They hold only tool output, which is not needed. */
const LONGEST_EVENT = 4 * 1024 * 1024;
const LONGEST_MESSAGE = 400;

type Channel = "stdout" | "stderr";

/** Follows the output of an agent program, in bounded memory, and keeps what its events have said so far. */
export class EventStream {
  usage: Usage | null = null;
  failure: string | null = null;
  /** The current refusal and when it began. It is cleared when the model answers. */
  refusal: Refusal & { since: Date } | null = null;
  /** The program has printed events, but not yet the last one, which reports its token usage. */
  isUnfinished = false;
  readonly #lines = { stdout: new LineSplitter(), stderr: new LineSplitter() };

  constructor(
    readonly reader: EventReader,
    readonly now: () => Date,
    readonly show: (text: string) => void,
    readonly onEdits?: (paths: string[]) => void,
  ) {}

  add(bytes: Uint8Array, channel: Channel): void {
    for (const line of this.#lines[channel].add(bytes)) this.#read(line, channel);
  }

  /** Reads a last line that has no line end, and what the program reported outside its output. */
  end(): void {
    for (const channel of ["stderr", "stdout"] as const) this.add(Uint8Array.of(10), channel);
    this.#take(this.reader.end?.(), false);
  }

  #read(line: string, channel: Channel): void {
    const event = channel === "stdout" ? eventIn(line) : undefined;
    const reading: Reading | undefined = event
      ? this.reader.event(event, this.now())
      : (channel === "stderr" && this.reader.logLine?.(line)) || { lines: [line] };
    this.#take(reading, !!event);
  }

  #take(reading: Reading | undefined, isEvent: boolean): void {
    if (!reading) return;
    const { lines = [], usage, refusal, endsRefusal, isLast } = reading;
    for (const text of lines) if (text.trim()) this.show(shorten(text.trim(), LONGEST_MESSAGE));
    const edited = reading.editedFiles?.filter(Boolean) ?? [];
    if (edited.length > 0) this.onEdits?.(edited);
    if (reading.failure) this.failure = shorten(reading.failure, LONGEST_MESSAGE);
    if (isEvent) this.isUnfinished = !isLast;
    if (usage && Object.values(usage).some((amount) => amount !== null)) this.usage = usage;
    if (endsRefusal && !refusal) this.refusal = null;
    // stdout and stderr are read in no fixed order, so a log line about a retry must not replace a final refusal.
    if (refusal && (isEvent || this.refusal?.isRetrying !== false)) {
      const { message, isRetrying = false } = refusal;
      const since = this.refusal?.since ?? this.now();
      this.refusal = { ...refusal, message: shorten(message, LONGEST_MESSAGE), isRetrying, since };
    }
  }
}

function eventIn(line: string): Record<string, unknown> | undefined {
  if (!line.startsWith("{")) return;
  try {
    const value = JSON.parse(line);
    return isRecord(value) && typeof value.type === "string" ? value : undefined;
  } catch {
    return;
  }
}

class LineSplitter {
  readonly #decoder = new TextDecoder();
  /** Null within a line that is too long to keep. */
  #partial: string | null = "";

  *add(bytes: Uint8Array): Generator<string> {
    const pieces = this.#decoder.decode(bytes, { stream: true }).split("\n");
    for (const [index, piece] of pieces.entries()) {
      if (this.#partial !== null) {
        this.#partial = this.#partial.length + piece.length > LONGEST_EVENT ? null : this.#partial + piece;
      }
      if (index === pieces.length - 1) return;
      if (this.#partial) yield this.#partial;
      this.#partial = "";
    }
  }
}
