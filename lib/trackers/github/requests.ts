import type { Creation, ServiceClient } from "../service/client.ts";

interface TypedEndpoint<Params, Data> {
  (params?: Params): Promise<{ data: Data }>;
  endpoint(params: never): { url: string; body?: unknown };
}

/** Sends one of Octokit's POST endpoints so that it creates at most once, as `ServiceClient.create` does. */
export function createOnce<Params, Created, Found = Created>(
  client: ServiceClient,
  endpoint: TypedEndpoint<Params, Created>,
  params: (marker: string) => NoInfer<Params>,
  findEarlier: Creation<Found>["findEarlier"],
): Promise<Created | Found> {
  const request = (marker: string) => endpoint.endpoint(params(marker) as never);
  return client.create<Created | Found>({ path: request("").url, body: (marker) => request(marker).body, findEarlier });
}

/** The entries of `octokit.paginate.iterator`, so that a caller who stops early fetches no further page. */
export async function* entriesOf<Entry>(pages: AsyncIterable<{ data: Entry[] }>): AsyncGenerator<Entry> {
  for await (const { data } of pages) yield* data;
}
