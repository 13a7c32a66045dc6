import type { Workspace } from "../project/workspace.ts";
import type { Landing } from "../store/work/landings.ts";
import { type Publication, publications } from "../store/work/publications.ts";

/** The pull or merge request of a landing that waits on a branch of its own. */
export async function requestOf({ store }: Workspace, landing: Landing): Promise<Publication["request"]> {
  const { kind, componentId, branch } = landing;
  return kind !== "merge" && branch && (await publications.get(store, `${componentId}:${branch}`))?.request || null;
}
