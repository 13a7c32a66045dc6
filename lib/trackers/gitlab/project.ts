import { route, type ServiceClient } from "../service/client.ts";

const known = new WeakMap<ServiceClient, Map<string, number>>();

/** The number of a project. Writes need it, since GitLab refuses those to a path that the project has left. */
export async function gitlabProjectId(client: ServiceClient, pathOrId: string): Promise<number> {
  if (/^\d+$/.test(pathOrId)) return Number(pathOrId);
  const ids = known.get(client) ?? new Map<string, number>();
  known.set(client, ids);
  if (!ids.has(pathOrId)) ids.set(pathOrId, (await client.get<{ id: number }>(route`/projects/${pathOrId}`)).id);
  return ids.get(pathOrId)!;
}
