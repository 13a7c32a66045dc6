import type { Environment } from "../../system/host.ts";
import type { Profile } from "../../project/schemas/profiles.ts";
import type { AgentEvent, Invocation } from "../programs/program.ts";

export interface ReviewRequest {
  profile: Profile;
  /** Where it starts. It is in no repository, and holds only the copy of the code. */
  folder: string;
  /** A folder outside that one, for the files that its command line names. */
  filesFolder: string;
  /** The JSON Schema of the answer. */
  schema: object;
  /** The environment that the program inherits. */
  inherited: Environment;
  userHome: string;
  remainingUsd: number | null;
}

/** How one agent program is made a reviewer. Its events are read by its `AgentProgram`. */
export interface ReviewerProgram {
  /** A launch that cannot write, has no MCP server, and takes no instructions, settings or hooks from its folder. */
  invocation(request: ReviewRequest): Invocation | Promise<Invocation>;
  /** The answer, if the event holds one. A later one replaces it, and an empty one withdraws it. */
  answerIn(event: AgentEvent): string | undefined;
}
