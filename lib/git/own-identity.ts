import type { Environment } from "../system/host.ts";

/** For commits that only DevNexus looks at, which must not depend on Git knowing who the user is. */
export const OWN_IDENTITY: Environment = {
  GIT_AUTHOR_NAME: "DevNexus",
  GIT_AUTHOR_EMAIL: "dev-nexus@localhost",
  GIT_COMMITTER_NAME: "DevNexus",
  GIT_COMMITTER_EMAIL: "dev-nexus@localhost",
};
