import type { ServiceClient } from "../../../trackers/service/client.ts";

/** A repository, and the client that reaches it. */
export interface Repository {
  client: ServiceClient;
  /** The parameters that name it, in REST and in our GraphQL queries. */
  at: { owner: string; repo: string };
}
