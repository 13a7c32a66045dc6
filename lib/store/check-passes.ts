import { collection } from "./collection.ts";
import type { Verification } from "./records.ts";
import type { Store } from "./store.ts";

/** A tree that has passed a component's checks. */
export interface Pass {
  componentId: string;
  tree: string;
  /** For a merge, the result and the tip of the branch that went into it. Empty for a check that landed nothing. */
  commits: string[];
  verification: Verification[];
  verifiedAt: string;
  /** Stands for the machine and the settings that it passed with. The first release did not record it. */
  setupKey?: number;
  /** The lock file that its dependencies were not installed from. */
  outdatedFor?: string;
}

const passes = collection<Pass>("verified-merge:");
const nameOf = ({ commits, componentId, tree, setupKey }: Pass) => commits[0] ?? `${componentId}:${tree}:${setupKey}`;

export function savePass(store: Store, pass: Pass): Promise<void> {
  return passes.put(store, nameOf(pass), pass);
}

export async function findPasses(store: Store, componentId: string, since: string): Promise<Pass[]> {
  return (await passes.list(store)).filter((pass) => pass.componentId === componentId && pass.verifiedAt >= since);
}

export async function deletePassesBefore(store: Store, time: string): Promise<void> {
  for (const pass of await passes.list(store)) if (pass.verifiedAt < time) await passes.delete(store, nameOf(pass));
}

export async function deletePassesOfTree(store: Store, componentId: string, tree: string): Promise<void> {
  for (const pass of await findPasses(store, componentId, "")) {
    if (pass.tree === tree) await passes.delete(store, nameOf(pass));
  }
}
