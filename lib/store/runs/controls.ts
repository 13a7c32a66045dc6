import { singleton } from "../collection.ts";
import type { Store } from "../store.ts";

/** The loop's pause and resume state. A person sets it, or the config guard does. */
export interface Control {
  paused: { at: string; reason: string } | null;
  /** The newest run at the time of the last `resume`. The brakes that it releases count from there. */
  resumedAfterSeq: number;
  /** The runs that were under way then, which still count. */
  underWay?: number[];
}

const control = singleton<Control>("control");

export async function readControl(store: Store): Promise<Control> {
  return await control.get(store) ?? { paused: null, resumedAfterSeq: 0 };
}

export function changeControl(store: Store, change: Partial<Control>): Promise<void> {
  return store.transaction(async (store) => control.put(store, { ...await readControl(store), ...change }));
}

/** A random value that each `automation stop` replaces. Launchers and loops end when they see it change. */
export const stopRequest = singleton<string>("stop-request");
