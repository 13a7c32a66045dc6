import type { AsyncLocalStorage } from "node:async_hooks";
import type { Store } from "../store/store.ts";

/** Throws if the caller may no longer write. A caller that is in a transaction passes its store. */
type WriteGuard = (store?: Store) => Promise<void>;

// A tracker and its connection are shared between callers, so the guard follows the call and not the tracker.
// The module that does this is slow to load, so it is loaded only when a guard is set.
let current: AsyncLocalStorage<WriteGuard> | undefined;

/** Runs `work` so that each of its writes to a tracker first passes `guard`, and any guard that is already set. */
export async function withWriteGuard<T>(guard: WriteGuard, work: () => Promise<T>): Promise<T> {
  const { AsyncLocalStorage } = await import("node:async_hooks");
  current ??= new AsyncLocalStorage();
  const outer = current.getStore();
  // Deno can carry the context over into unrelated calls that come later, so the guard must end with its work.
  let isActive = true;
  const whileActive: WriteGuard = async (store) => {
    if (isActive) await guard(store);
    await outer?.(store);
  };
  try {
    return await current.run(whileActive, work);
  } finally {
    isActive = false;
  }
}

export const checkWriteGuard: WriteGuard = async (store) => await current?.getStore()?.(store);
