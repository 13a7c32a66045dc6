import { loadHome } from "../../project/home.ts";
import type { Component } from "../../project/project.ts";
import type { Actor } from "../../project/schemas/publication.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type Check, failed, passed, warned } from "../../system/check.ts";
import { NexusError } from "../../system/errors.ts";
import { actorAppliesTo, actorMatches, type ObservedActor } from "../../trackers/service/actors.ts";
import { connectComponent, type ServiceTarget } from "../../trackers/service/connect.ts";
import { SERVICES } from "../../trackers/service/endpoints.ts";
import type { Owner } from "../../worktrees/subject.ts";
import { forgeAddress } from "../forges/address.ts";
import { serviceTargetOf } from "../forges/forge.ts";

export interface ActorStatus {
  status: "not_configured" | "matched" | "mismatched" | "unchecked" | "unavailable";
  expected: Actor | null;
  observed: ObservedActor | null;
}

/** Checks which account DevNexus would write as. The check fails if that is wrong or cannot be determined. */
export async function checkActor(
  workspace: Workspace,
  component: Component,
  owner: Owner,
  pushUrl: string | null,
): Promise<{ actor: ActorStatus; check: Check }> {
  const { actor: expected, manualActor } = owner.publication;
  const name = `publication:${owner.id}:actor`;
  const spelled = ({ handle, id }: Actor | ObservedActor) =>
    [handle, expected?.id && `(id ${id})`].filter(Boolean).join(" ");
  const outcome = (status: ActorStatus["status"], check: Check, observed: ObservedActor | null = null) => ({
    actor: { status, expected, observed },
    check,
  });
  try {
    const target = await serviceOfActor(workspace, component, owner, pushUrl);
    if (!target || !expected) {
      const fix = "Give it a handle, and the provider github, gitlab or jira.";
      return outcome("unchecked", warned(name, `The publication.actor of ${owner.id} cannot be checked. ${fix}`));
    }
    const client = await connectComponent(workspace, { ...component, publication: owner.publication }, target);
    const observed = await client.actor();
    const finding = `The token from ${client.source} acts on ${client.name} as ${spelled(observed)}`;
    if (actorMatches(expected, observed)) return outcome("matched", passed(name, `${finding}.`), observed);
    const isManual = actorAppliesTo(manualActor, observed.provider) && actorMatches(manualActor, observed);
    const message =
      `${finding}${isManual ? ", the manual actor" : ""}, but ${owner.id} expects ${spelled(expected)}. ` +
      "Give that account's token through an auth profile, or correct publication.actor.";
    return outcome("mismatched", failed(name, message), observed);
  } catch (error) {
    if (!(error instanceof NexusError)) throw error;
    const check = failed(name, `The actor of ${owner.id} cannot be seen: ${error.message} ${error.hint}`);
    return outcome("unavailable", { ...check, transient: error.code === "tracker_unavailable" });
  }
}

async function serviceOfActor(
  workspace: Workspace,
  component: Component,
  owner: Owner,
  pushUrl: string | null,
): Promise<ServiceTarget | undefined> {
  const { workTracking } = component;
  const { actor } = owner.publication;
  const forge = await forgeAddress(workspace, component, owner, pushUrl);
  if (forge && actorAppliesTo(actor, forge.provider)) return serviceTargetOf(forge);
  const provider = (["github", "gitlab", "jira"] as const).find((name) => name === actor?.provider?.toLowerCase());
  if (!provider || !actorAppliesTo(actor, provider)) return;
  if (workTracking?.provider === provider) return { provider, host: workTracking.host };
  const { authProfiles = [] } = (await loadHome(workspace.host)).config;
  const profile = authProfiles.find((each) =>
    each.provider === provider && each.account?.toLowerCase() === actor.handle?.toLowerCase()
  );
  const host = profile ? profile.host : workspace.host.env[SERVICES[provider].hostVariable] || undefined;
  if (host || provider !== "jira") return { provider, host };
}
