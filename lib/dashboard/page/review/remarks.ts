import type { DecisionInput, DecisionJob } from "../../decision-queue.ts";
import { useWatched, Watched } from "../watched.ts";
import type { DiffFile, Row } from "./diff/parse.ts";

// Remarks are drafts until their change is sent back. The tab's storage keeps them across a reload.

export interface Place {
  file: string;
  /** The line in the new file. For a removed line, that is the one that now stands there. */
  line?: number;
  removed?: { line: number; text: string };
}

export interface Remark extends Place {
  changeId: string;
  text: string;
  /** The decision that is sending it, and its index among that decision's inputs. */
  sending?: { jobId: string; index: number };
}

export interface Remarks {
  /** Those that have text. */
  written: Remark[];
  at(place: Place): Remark | undefined;
  start(place: Place): void;
  write(place: Place, text: string): void;
  remove(place: Place): void;
  /** Opens the dialog that sends them. */
  send(): void;
}

const STORAGE_KEY = "dev-nexus-remarks";
const drafts = new Watched(stored());

function stored(): Remark[] {
  try {
    return JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? "[]");
  } catch {
    return [];
  }
}

function save(remarks: Remark[]): void {
  drafts.value = remarks;
  try {
    sessionStorage.setItem(STORAGE_KEY, JSON.stringify(remarks.filter(({ text }) => text.trim())));
  } catch {
    // Without storage, the drafts last as long as the page.
  }
}

export function placeOf({ path, status }: DiffFile, { kind, text, oldLine, position }: Row): Place | undefined {
  if (position === undefined) return;
  if (kind !== "removed") return { file: path, line: position };
  return { file: path, line: status === "deleted" ? undefined : position, removed: { line: oldLine!, text } };
}

export function useRemarks(changeId: string, send: () => void): Remarks {
  const own = useWatched(drafts).filter((each) => each.changeId === changeId);
  const isAt = ({ file, line, removed }: Place) => (each: Remark) =>
    each.changeId === changeId && each.file === file && each.line === line && each.removed?.line === removed?.line;
  return {
    written: own.filter(({ text }) => text.trim()),
    at: (place) => own.find(isAt(place)),
    start(place) {
      const written = drafts.value.filter(({ text }) => text.trim());
      if (!written.some(isAt(place))) save([...written, { ...place, changeId, text: "" }]);
    },
    write: (place, text) => save(drafts.value.map((each) => isAt(place)(each) ? { ...each, text } : each)),
    remove: (place) => save(drafts.value.filter((each) => !isAt(place)(each))),
    send,
  };
}

export function inputOf({ changeId, file, line, removed, text }: Remark): DecisionInput {
  // The agent sees only the new file, so it is told which line was there.
  const lead = removed ? `On the removed line ${removed.line} (${removed.text.trim().slice(0, 200)}): ` : "";
  return { id: changeId, file, line, message: lead + text.trim() };
}

/** `remarks` are the first inputs of the job. */
export function markSending(remarks: Remark[], { id }: DecisionJob): void {
  save(drafts.value.map((each) => {
    const index = remarks.indexOf(each);
    return index < 0 ? each : { ...each, sending: { jobId: id, index } };
  }));
}

/** Drops the drafts that have become feedback. Those of a decision that failed stay. */
export function dropSent(jobs: DecisionJob[]): void {
  const isSent = ({ sending }: Remark) =>
    jobs.some(({ id, completed }) => id === sending?.jobId && sending.index < completed);
  if (drafts.value.some(isSent)) save(drafts.value.filter((each) => !isSent(each)));
}
