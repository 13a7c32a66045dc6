import { usageError } from "../../system/errors.ts";
import { endpointOf } from "../../trackers/service/endpoints.ts";

const FLAGS_OF = {
  local: { needs: [], takes: ["storePath"] },
  github: { needs: ["repositoryOwner", "repositoryName"], takes: ["host", "authProfile"] },
  gitlab: { needs: ["repositoryId"], takes: ["host", "authProfile"] },
  jira: { needs: ["host", "projectKey"], takes: ["issueType", "deployment", "authProfile"] },
} as const;

type Provider = keyof typeof FLAGS_OF;
type Flag = typeof FLAGS_OF[Provider]["needs" | "takes"][number];

/** The `workTracking` block that the flags of `project tracker configure` describe. */
export function trackingFrom({ provider, ...flags }: { provider: Provider } & Partial<Record<Flag, string>>): object {
  const { needs, takes }: Record<string, readonly Flag[]> = FLAGS_OF[provider];
  const spelled = (names: readonly Flag[]) =>
    names.map((name) => `--${name.replace(/[A-Z]/g, "-$&").toLowerCase()}`).join(" and ");
  const missing = needs.filter((name) => !flags[name]);
  if (missing.length > 0) {
    throw usageError(`A ${provider} tracker needs ${spelled(missing)}.`, "Add that, and try again.");
  }
  const foreign = (Object.keys(flags) as Flag[]).filter((name) => !needs.includes(name) && !takes.includes(name));
  if (foreign.length > 0) throw usageError(`A ${provider} tracker takes no ${spelled(foreign)}.`, "Leave that out.");
  // Throws for a host that could never be used, before it is written to a shared file.
  if (provider !== "local") endpointOf(provider, flags.host);

  const { repositoryOwner: owner, repositoryName: name, repositoryId: id, ...rest } = flags;
  return { provider, ...rest, repository: owner || id ? { owner, name, id } : undefined };
}
