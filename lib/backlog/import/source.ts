import type { ItemStatus } from "../../store/records.ts";
import { shorten } from "../../system/text/text.ts";

// What every reader makes of another tool's backlog.

export const FORMATS = {
  devnexus: "DevNexus items",
  beads: "Beads",
  "task-master": "Task Master",
  "backlog-md": "Backlog.md",
  ralph: "Ralph",
  gh: "GitHub issues from gh",
  markdown: "a Markdown checklist",
  jira: "Jira CSV",
  linear: "Linear CSV",
  csv: "a spreadsheet's CSV",
} as const;

export type Format = keyof typeof FORMATS;

/** Whatever another tool calls an item that is not closed, it is just open here. */
export type State = "open" | Extract<ItemStatus, "done" | "wont_do">;

/** What speaks against giving an item to an agent, with the file's word for it. An `unknown` status may mean done. */
export interface Caveat {
  kind: "started" | "waiting" | "unknown";
  word: string;
}

export interface SourceComment {
  body: string;
  author?: string;
  createdAt?: string;
}

/** A field is undefined if the file does not have it, and then a repeated import leaves it alone. */
export interface SourceItem {
  /** Its id in the file, by which other items name it. */
  id?: string;
  /** A second id by which other items may name it. */
  alias?: string;
  /** The id that it should have here, if that is not `id`. */
  preferredId?: string;
  /** Tells apart items that have the same title and no id. */
  section?: string;
  title: string;
  description?: string | null;
  state?: State;
  caveat?: Caveat;
  priority?: number;
  labels?: string[];
  assignees?: string[];
  milestone?: string | null;
  blockedBy?: string[];
  blocks?: string[];
  /** Items that come first only by their order in the file. */
  after?: SourceItem[];
  parent?: SourceItem | string;
  comments?: SourceComment[];
  createdAt?: string;
  closedAt?: string;
  webUrl?: string;
}

export interface Backlog {
  format: Exclude<Format, "devnexus">;
  /** What the file calls its list, such as a repository or a branch. */
  name?: string;
  items: SourceItem[];
}

export function isOpen({ state = "open" }: SourceItem): boolean {
  return state === "open";
}

export function nameOf({ id, title }: SourceItem): string {
  return id ?? `"${shorten(title, 40)}"`;
}

/** One thing to tell the user, with every field, row, file or item that it applies to. */
export interface Finding {
  what: string;
  names: string[];
}

export class Findings {
  readonly #names = new Map<string, Set<string>>();

  add(what: string, name: string): void {
    this.#names.set(what, (this.#names.get(what) ?? new Set<string>()).add(name));
  }

  clear(): void {
    this.#names.clear();
  }

  list(): Finding[] {
    return [...this.#names].map(([what, names]) => ({ what, names: [...names] }));
  }
}

/** What one import carries through all its steps. */
export interface Reading {
  /** The file's path, or "standard input". */
  source: string;
  now: Date;
  /** What the user says that the file's own status words mean, by `plainWord`. */
  statusWords: Map<string, State>;
  leftOut: Findings;
  notes: Findings;
}
