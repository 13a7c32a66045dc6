import { stripControls } from "../../system/text/text.ts";
import { clip } from "./style.ts";

/** A terminal that a person types on. */
export interface Console {
  write(text: string): void;
  /** Null at the end of input. */
  read(): Promise<Uint8Array | null>;
  setRaw(isRaw: boolean): void;
  size(): Size;
  /** Does what Ctrl-C does outside raw mode. */
  interrupt(): void;
}

export interface Size {
  columns: number;
  rows: number;
}

/** The lines of one screen. The caller strips users' text of control sequences. */
export type View = (size: Size) => string[];

export const KEYS = { enter: "\r", escape: "\x1b", left: "\x1b[D", right: "\x1b[C" } as const;

// The alternate screen, with pasted text marked, so that a paste is never taken for keys.
const ENTER_SCREEN = "\x1b[?1049h\x1b[?2004h";
const LEAVE_SCREEN = "\x1b[?2004l\x1b[?1049l";
const [PASTE_START, PASTE_END] = ["\x1b[200~", "\x1b[201~"];
const [ASK_STATUS, STATUS_REPLY] = ["\x1b[5n", "\x1b[0n"];
// deno-lint-ignore no-control-regex
const KEY = /\x1b\[200~.*?\x1b\[201~|\x1b\[[0-?]*[ -/]*[@-~]|\x1bO.|\x1b[^\x1b\x03]|./gsu;

/** Longer than the gap between the repeats of a key that is held down. */
const QUIET_MS = 120;
const REPLY_MS = 1000;
const RESIZE_MS = 200;

/**
 * Draws whole screens and reads single keys. Input is read only while a key is awaited, so a pager, a shell or a
 * passphrase prompt gets every key that is meant for it.
 */
export class FullScreen {
  #isOpen = false;
  #isRaw = false;
  #hasEnded = false;
  #answersStatus = true;
  #keys: string[] = [];
  #reading?: Promise<void>;
  #text = "";
  #decoder = new TextDecoder();

  constructor(readonly console: Console, readonly signal: AbortSignal) {}

  /** A terminal in a container may report no size. */
  get size(): Size {
    const { columns, rows } = this.console.size();
    return { columns: columns || 80, rows: rows || 24 };
  }

  /** After Ctrl-C or a signal, or when the terminal has gone. */
  get isStopped(): boolean {
    return this.#hasEnded || this.signal.aborted;
  }

  draw(view: View): void {
    const { size } = this;
    const lines = view(size).slice(-size.rows).map((line) => `\x1b[2K${clip(line, size.columns)}`);
    this.console.write(`${this.#isOpen ? "" : ENTER_SCREEN}\x1b[H${lines.join("\r\n")}`);
    this.#isOpen = true;
  }

  /** Gives the keyboard back and keeps the picture, for work that may prompt or be stopped with Ctrl-C. */
  release(): void {
    this.#setRaw(false);
  }

  /** Leaves the terminal as it was found. The next `draw` opens the screen again. */
  close(): void {
    this.release();
    if (this.#isOpen) this.console.write(LEAVE_SCREEN);
    this.#isOpen = false;
  }

  /** Drops all that was typed before the person could see what was last drawn, and waits until no key is held down. */
  async dropTypeAhead(): Promise<void> {
    this.#setRaw(true);
    // The terminal's reply queues up behind the earlier keys, however slow the connection or the machine is.
    let awaitsReply = this.#answersStatus;
    if (awaitsReply) this.console.write(ASK_STATUS);
    while (await this.#fill(awaitsReply || !this.#answersStatus ? REPLY_MS : QUIET_MS)) {
      if (this.#keys.splice(0).includes(STATUS_REPLY)) [awaitsReply, this.#answersStatus] = [false, true];
    }
    if (awaitsReply) this.#answersStatus = false;
  }

  /** The next key, or null once stopped. `view` is drawn first, and again if the terminal is resized. */
  async key(view?: View): Promise<string | null> {
    this.#setRaw(true);
    let drawn = "";
    do {
      const size = JSON.stringify(this.size);
      if (view && size !== drawn && !this.isStopped) this.draw(view);
      drawn = size;
    } while (!await this.#fill(RESIZE_MS) && !this.isStopped);
    return this.isStopped ? null : this.#keys.shift()!;
  }

  /** Reads text up to Enter. Null after Escape, or once stopped. */
  async text(viewOf: (text: string) => View): Promise<string | null> {
    for (let text = "";;) {
      const key = await this.key(viewOf(text));
      if (key === null || key === KEYS.escape) return null;
      if (key === KEYS.enter || key === "\n") return text;
      text = edited(text, key);
    }
  }

  #setRaw(isRaw: boolean): void {
    if (isRaw === this.#isRaw) return;
    try {
      this.console.setRaw(this.#isRaw = isRaw);
    } catch {
      // The terminal has hung up.
      this.#hasEnded = true;
    }
  }

  /** Whether a key is waiting within `ms`. A read that times out stays pending, and delivers the next key. */
  async #fill(ms: number): Promise<boolean> {
    if (this.#keys.length === 0 && !this.isStopped) {
      let timer: ReturnType<typeof setTimeout> | undefined;
      this.#reading ??= this.#read().finally(() => this.#reading = undefined);
      await Promise.race([this.#reading, new Promise((resolve) => timer = setTimeout(resolve, ms))]);
      clearTimeout(timer);
    }
    return this.#keys.length > 0 && !this.isStopped;
  }

  async #read(): Promise<void> {
    do {
      const bytes = await this.console.read().catch(() => null);
      if (!bytes) return void (this.#hasEnded = true);
      this.#text += this.#decoder.decode(bytes, { stream: true });
      if (this.#text.includes("\x03")) return this.console.interrupt();
    } while (!this.#text || this.#text.lastIndexOf(PASTE_START) > this.#text.lastIndexOf(PASTE_END));
    this.#keys.push(...this.#text.match(KEY)!);
    this.#text = "";
  }
}

/** Backspace, Ctrl-W and Ctrl-U erase as they do in a shell. */
function edited(text: string, key: string): string {
  if (key === "\x7f" || key === "\b") return text.replace(/.$/su, "");
  if (key === "\x17") return text.replace(/\S*\s*$/, "");
  if (key === "\x15") return "";
  if (key.startsWith(PASTE_START)) return text + stripControls(key.replace(/\r\n?/g, "\n"));
  return key.startsWith("\x1b") ? text : text + stripControls(key);
}
