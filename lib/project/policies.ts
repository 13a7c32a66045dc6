// The defaults that depend on more than one key. They are apart from the schemas, which most commands never load.

import type { VerificationPolicy } from "./schemas/automation.ts";
import type { ComponentConfig } from "./schemas/project.ts";
import type { PublicationConfig, PublicationPolicy } from "./schemas/publication.ts";

export function roleOf({ role }: ComponentConfig, index: number): NonNullable<ComponentConfig["role"]> {
  return role ?? (index === 0 ? "primary" : "dependency");
}

export function verificationPolicy(...layers: (Partial<VerificationPolicy> | undefined)[]): VerificationPolicy {
  const defaults = { requirePassing: true, enforce: false, baseline: false, prove: false, timeoutMs: null };
  const paths = { testPaths: null, checkPaths: null, protectedPaths: null };
  return Object.assign({ focusedCommands: [], fullCommands: [], ...defaults, ...paths }, ...layers);
}

export function publicationPolicy(project: PublicationConfig, component: PublicationConfig = {}): PublicationPolicy {
  return {
    strategy: "review_handoff",
    remote: "origin",
    push: false,
    targetBranch: null,
    remoteUrl: null,
    pushUrl: null,
    sshHostAlias: null,
    manualRemote: null,
    actor: null,
    manualActor: null,
    ...project,
    ...component,
    commandEnvironment: { ...project.commandEnvironment, ...component.commandEnvironment },
  };
}

/** Whether the policy has expectations of the remote or the actor that must be verified. */
export function asksForChecks({ push, strategy, remoteUrl, pushUrl, sshHostAlias, actor }: PublicationPolicy): boolean {
  return push || strategy === "direct_integration" || !!(remoteUrl ?? pushUrl ?? sshHostAlias ?? actor);
}
