import { usageError } from "../system/errors.ts";

const FLAGS_OF = {
  local: { needs: [], takes: ["storePath"] },
  github: { needs: ["repositoryOwner", "repositoryName"], takes: ["host"] },
  gitlab: { needs: ["repositoryId"], takes: ["host"] },
  jira: { needs: ["host", "projectKey"], takes: ["issueType"] },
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

  const { repositoryOwner: owner, repositoryName: name, repositoryId: id, ...rest } = flags;
  return { provider, ...rest, repository: owner || id ? { owner, name, id } : undefined };
}
