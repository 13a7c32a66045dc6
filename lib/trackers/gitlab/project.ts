import { route, type ServiceClient } from "../service/client.ts";

const known = new WeakMap<ServiceClient, Map<string, number>>();

/** A project's numeric id. Writes need it, since GitLab refuses writes to the old path of a renamed project. */
export async function gitlabProjectId(client: ServiceClient, pathOrId: string): Promise<number> {
  if (/^\d+$/.test(pathOrId)) return Number(pathOrId);
  const ids = known.get(client) ?? new Map<string, number>();
  known.set(client, ids);
  if (!ids.has(pathOrId)) ids.set(pathOrId, (await client.get<{ id: number }>(route`/projects/${pathOrId}`)).id);
  return ids.get(pathOrId)!;
}
