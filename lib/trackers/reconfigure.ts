// What to keep, and what to tell the user, when one `workTracking` block replaces another.

import { loadHome } from "../project/home.ts";
import type { WorkTracking } from "../project/schemas/tracking.ts";
import { NexusError, usageError } from "../system/errors.ts";
import type { Host } from "../system/host.ts";
import { endpointOf, isNamedBy, refuseUnnamedHost, SERVICES } from "./service/endpoints.ts";

type Former = WorkTracking | null | undefined;

const NAME_FORMS = {
  repositoryOwner: [/^[^\s/:@]+$/, "--repository-owner takes only the owner, such as acme."],
  repositoryName: [/^[^\s/:@]+$/, "--repository-name takes only the name without its owner, such as api."],
  repositoryId: [/^[^\s/:@]+(\/[^\s/:@]+)*$/, "--repository-id takes only a number or a path, such as acme/tools/api."],
  projectKey: [/^[^\s/:@-]+$/, "--project-key takes only the project's key, such as API for the issue API-7."],
} as const;

type Names = Partial<Record<keyof typeof NAME_FORMS, string>>;

/** Spells names as the services do, and refuses a pasted URL. That is not shown, as it may hold a token. */
export function withPlainNames<Flags extends Names>(flags: Flags): Flags {
  const plain: Names = {};
  for (const key of Object.keys(NAME_FORMS) as (keyof Names)[]) {
    const [given, [form, rule]] = [flags[key], NAME_FORMS[key]];
    if (given === undefined) continue;
    if (!form.test(given)) throw usageError(rule, "Leave out the rest. A server goes in --host.");
    plain[key] = key === "projectKey" ? given.toUpperCase() : given.replace(/\.git$/, "");
  }
  return { ...flags, ...plain };
}

/** The hand-written keys, which no flag sets. They are kept unless the provider changes. */
export function keysWithoutFlags(before: Former, provider: WorkTracking["provider"]): object {
  const entries = before?.provider === provider ? Object.entries(before) : [];
  return Object.fromEntries(entries.filter(([key]) => ["board", "blockerLinkType"].includes(key)));
}

/** The warnings to show when a component's tracker changes. It makes no network call. */
export async function warningsOnChange(
  host: Host,
  before: Former,
  given: object,
  after: WorkTracking,
): Promise<string[]> {
  const now: Record<string, unknown> = after;
  const warnings = Object.entries(before?.provider === after.provider ? before : {})
    .filter(([key, value]) => !(key in given) && value !== now[key])
    .map(([key]) => `workTracking.${key} was removed, since its flag was not given again.`);
  if (after.provider === "local" || after.provider === "vibe-kanban") return warnings;

  const { hostVariable, publicHost } = SERVICES[after.provider];
  try {
    const { authProfiles = [] } = (await loadHome(host)).config;
    const profile = authProfiles.find(({ id }) => id === after.authProfile);
    if (after.authProfile && !profile) return [...warnings, `This machine has no auth profile ${after.authProfile}.`];
    const server = after.host ?? profile?.host;
    const endpoint = endpointOf(after.provider, server);
    refuseUnnamedHost(endpoint, host.env, authProfiles);
    if (!server && host.env[hostVariable] && !isNamedBy(endpoint, host.env[hostVariable])) {
      warnings.push(
        `The tracker is on ${publicHost}, although ${hostVariable} names another server. For that, add --host.`,
      );
    }
  } catch (error) {
    if (!(error instanceof NexusError)) throw error;
    warnings.push(`The tracker cannot be used yet. ${error.message} ${error.hint}`);
  }
  return warnings;
}
