import { shorten, stripControls } from "../text/text.ts";

const KEPT_BYTES = 12_288;

/** The end of a stream of output, in constant memory. */
export class LastLines {
  readonly #end = new Uint8Array(KEPT_BYTES);

  add(bytes: Uint8Array): void {
    const kept = bytes.subarray(-KEPT_BYTES);
    this.#end.copyWithin(0, kept.length).set(kept, KEPT_BYTES - kept.length);
  }

  addLine(text: string): void {
    this.add(new TextEncoder().encode(`${text}\n`));
  }

  /** The last lines that are not blank, safe to show on a terminal. */
  get(count: number): string[] {
    return new TextDecoder().decode(this.#end).split(/[\r\n]+/).map((line) => stripControls(line).trimEnd())
      .filter(Boolean).slice(-count).map((line) => shorten(line, 300));
  }
}
