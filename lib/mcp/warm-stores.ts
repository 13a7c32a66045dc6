import { movedNotesOf } from "../project/database.ts";
import type { Project } from "../project/project.ts";
import { type Access, legacyFilesOf, openWorkspace, type Workspace, workspaceOver } from "../project/workspace.ts";
import { catchUpWithLegacyFiles } from "../store/legacy/files.ts";
import { exists, statOrNull } from "../system/files/files.ts";
import type { Host } from "../system/host.ts";

/** How long an unused store stays open. Reopening it repeats the checks for damage and for a newer schema. */
const IDLE_MS = 10_000;

interface Entry {
  workspace: Workspace;
  /** Detects that the store's file was replaced. See `identityOf`. */
  identity: ReturnType<typeof identityOf>;
  users: number;
  timer?: ReturnType<typeof setTimeout>;
}

export interface Loan {
  workspace: Workspace;
  release(): void;
}

/**
 * Keeps each project's store open between calls. Calls that overlap share it: SQLite waits for a lock by blocking the
 * thread, so two connections in one process could wait for each other.
 */
export class WarmStores {
  readonly #byProject = new Map<string, Entry>();
  readonly #open = new Set<Entry>();
  #queue: Promise<unknown> = Promise.resolve();

  borrow(host: Host, project: Project, access: Access): Promise<Loan> {
    const loan = this.#queue.then(async () => {
      const entry = await this.#entryFor(host, project, access);
      return { workspace: workspaceOver(host, project, entry.workspace.store), release: () => this.#leave(entry) };
    });
    this.#queue = loan.catch(() => {});
    return loan;
  }

  async #entryFor(host: Host, project: Project, access: Access): Promise<Entry> {
    // Another home may name another database.
    const key = JSON.stringify([project.root, project.id, access.homePath]);
    const known = this.#byProject.get(key);
    if (
      known && known.identity !== "stale" && this.#open.has(known) && known.identity === identityOf(known.workspace)
    ) {
      clearTimeout(known.timer);
      known.users++;
      await catchUpWithLegacyFiles(host, known.workspace.store, legacyFilesOf(project)).catch((error) => {
        this.#leave(known);
        throw error;
      });
      return known;
    }
    if (known?.users === 0) await this.#close(known);
    const workspace = await openWorkspace(host, project, access);
    const entry = { workspace, identity: identityOf(workspace), users: 1 };
    this.#byProject.set(key, entry);
    this.#open.add(entry);
    return entry;
  }

  #leave(entry: Entry): void {
    if (--entry.users === 0) entry.timer = setTimeout(() => this.#close(entry).catch(() => {}), IDLE_MS);
  }

  async #close(entry: Entry): Promise<void> {
    clearTimeout(entry.timer);
    if (this.#open.delete(entry)) await entry.workspace.store.close();
  }

  async close(): Promise<void> {
    for (const entry of this.#open) await this.#close(entry);
  }
}

/** A SQLite file's inode (null if the system has none), "server" for PostgreSQL, or "stale" if it must be reopened. */
function identityOf({ project, store, stateFolder }: Workspace): number | null | "server" | "stale" {
  const file = statOrNull(store.location);
  const hasMoved = exists(movedNotesOf(project, stateFolder)[0]);
  if (hasMoved) return file ? "stale" : "server";
  return file ? file.ino : "stale";
}
