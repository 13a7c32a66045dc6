import { clip, oneLine, Style } from "./style.ts";

/** What a command shows on standard error while it works. The caller strips users' text of control sequences. */
export interface Progress {
  style: Style;
  /** Whether `panel` shows anything. */
  live: boolean;
  /** Prints a permanent line. */
  line(text: string): void;
  /** Shows temporary lines below the permanent ones, replacing the previous panel. */
  panel(lines: string[]): void;
}

export const silentProgress: Progress = { style: new Style(), live: false, line() {}, panel() {} };

export function progressOn(write: (text: string) => void, style: Style, live: boolean, rows = Infinity): Progress {
  let shown: string[] = [];
  function redraw(above: string, lines: string[]): void {
    const erase = shown.length > 0 ? `\x1b[${shown.length}F\x1b[J` : "";
    // A line that wrapped, or scrolled off the screen, would throw off the count of lines to erase.
    const fitting = Math.max(1, rows - 2);
    if (lines.length > fitting + 1) {
      lines = [...lines.slice(0, fitting), style.dim(`… and ${lines.length - fitting} more`)];
    }
    shown = lines.map((line) => clip(oneLine(line), style.columns - 1));
    write(erase + above + shown.map((line) => `${line}\n`).join(""));
  }
  return {
    style,
    live,
    line: (text) => redraw(`${text}\n`, shown),
    panel(lines) {
      if (live && lines.length + shown.length > 0) redraw("", lines);
    },
  };
}
