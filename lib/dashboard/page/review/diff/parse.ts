import { parsePatch, type StructuredPatchHunk } from "diff";
import type { ChangedFile } from "../../../../git/diffs.ts";

export interface Row {
  kind: "added" | "removed" | "context" | "hunk" | "note";
  text: string;
  oldLine?: number;
  newLine?: number;
  /** The line of the new file at which it stands, also if it was removed. */
  position?: number;
  /** The part of the text that differs from the line that it replaces, or that replaces it. */
  edited?: [from: number, to: number];
}

export interface DiffFile extends ChangedFile {
  /** What its lines do not show, such as a new mode. */
  notes: string[];
  rows: Row[];
}

const MODES: Record<string, string> = {
  "100644": "a plain file",
  "100755": "executable",
  "120000": "a symbolic link",
  "160000": "a submodule",
};

/** A file whose part cannot be parsed is given as Git wrote it, so that nothing is hidden from the reviewer. */
export function parseDiff(diff: string): DiffFile[] {
  return diff.split(/(?<=\n)(?=diff --git )/).filter((text) => text.trim()).map((text) => {
    try {
      return parseFile(text);
    } catch {
      const rows = text.split("\n").map((text): Row => ({ kind: "context", text }));
      const notes = ["This part could not be parsed, and is shown as Git wrote it."];
      const path = rows[0].text.replace("diff --git ", "");
      return { path, oldPath: null, status: "modified", insertions: 0, deletions: 0, binary: false, notes, rows };
    }
  });
}

function parseFile(text: string): DiffFile {
  const [patch, ...more] = parsePatch(text);
  if (more.length > 0) throw new Error("The text is not one file's diff.");
  const { isCreate, isDelete, isRename, isBinary = false, oldMode, newMode, hunks } = patch;
  const [oldPath, newPath] = [patch.oldFileName!, patch.newFileName!].map((name) => name.slice("a/".length));
  // The parser drops the end of a hunk's first line, where Git names the function.
  const headings = text.split("\n").filter((line) => line.startsWith("@@ "));
  const rows = hunks.flatMap((hunk, index) => rowsOf(hunk, headings[index]));
  const mode = newMode && (MODES[newMode] ?? newMode);
  const notes = [
    isBinary && "This is a binary file, so its content is not shown.",
    mode && oldMode && `It was ${MODES[oldMode] ?? oldMode}, and is now ${mode}.`,
    mode && isCreate && newMode !== "100644" && `It is ${mode}.`,
    !isBinary && rows.length === 0 && (isCreate || isDelete ? "The file is empty." : "Its content is unchanged."),
  ];
  return {
    path: isDelete ? oldPath : newPath,
    oldPath: isRename ? oldPath : null,
    status: isCreate ? "added" : isDelete ? "deleted" : isRename ? "renamed" : "modified",
    insertions: rows.filter(({ kind }) => kind === "added").length,
    deletions: rows.filter(({ kind }) => kind === "removed").length,
    binary: isBinary,
    notes: notes.filter((note) => typeof note === "string"),
    rows,
  };
}

function rowsOf({ oldStart, newStart, lines }: StructuredPatchHunk, heading: string): Row[] {
  let [oldLine, newLine] = [oldStart, newStart];
  const rows = lines.map((line): Row => {
    const [text, position] = [line.slice(1), newLine];
    if (line[0] === "\\") return { kind: "note", text: text.trim() };
    if (line[0] === "+") return { kind: "added", text, position, newLine: newLine++ };
    if (line[0] === "-") return { kind: "removed", text, position, oldLine: oldLine++ };
    return { kind: "context", text, position, oldLine: oldLine++, newLine: newLine++ };
  });
  // Where every line ends in CRLF, that is no news. Otherwise it may be all that changed, so it stays.
  const code = rows.filter(({ kind }) => kind !== "note");
  if (code.every(({ text }) => text.endsWith("\r"))) { for (const row of code) row.text = row.text.slice(0, -1); }
  markEdits(code);
  return [{ kind: "hunk", text: heading.replace(/\r$/, "") }, ...rows];
}

/** In a longer stretch of changed lines, a removed line is compared only with this many added ones. */
const CANDIDATES = 4;

/** Pairs each removed line with the added line that is most like it, keeping their order. */
function markEdits(rows: Row[]): void {
  const signs = rows.map(({ kind }) => kind[0]).join("");
  for (const { index, 0: stretch, 1: removed } of signs.matchAll(/(r+)a*/g)) {
    let next = index + removed.length;
    for (const before of rows.slice(index, next)) {
      const candidates = rows.slice(next, Math.min(next + CANDIDATES, index + stretch.length));
      const [best] = candidates.map((after, offset) => ({ after, offset, ...sharedEnds(before.text, after.text) }))
        .sort((a, b) => b.share - a.share);
      if (!best || best.share < 0.4) continue;
      for (const row of [before, best.after]) row.edited = [best.head, row.text.length - best.tail];
      next += best.offset + 1;
    }
  }
}

/** How many characters two lines share at their start and end, in whole words, and what share of the longer that is. */
function sharedEnds(a: string, b: string): { head: number; tail: number; share: number } {
  const shortest = Math.min(a.length, b.length);
  const splitsWord = (text: string, at: number) => at > 0 && /^[\w\x80-\uffff]{2}$/.test(text.slice(at - 1, at + 1));
  let [head, tail] = [0, 0];
  while (head < shortest && a[head] === b[head]) head++;
  while (splitsWord(a, head) || splitsWord(b, head)) head--;
  while (head + tail < shortest && a.at(-1 - tail) === b.at(-1 - tail)) tail++;
  while (tail > 0 && (splitsWord(a, a.length - tail) || splitsWord(b, b.length - tail))) tail--;
  const shared = (a.slice(0, head) + a.slice(a.length - tail)).trim();
  return { head, tail, share: shared.length / Math.max(1, a.trim().length, b.trim().length) };
}
