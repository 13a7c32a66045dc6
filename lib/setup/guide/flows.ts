import { NexusError } from "../../system/errors.ts";
import { quoted } from "../../system/text/text.ts";

export const FLOWS = [
  {
    id: "join-existing-project",
    title: "Join a project on this machine",
    summary: "From a shared project repository to an agent that can work here.",
    stepIds: [
      "install-prerequisites",
      "clone-or-update-meta-repo",
      "configure-human-github-auth",
      "configure-automation-auth-profile",
      "configure-meta-remotes",
      "prepare-component-checkouts",
      "refresh-agent-mcp-and-skills",
      "open-agent-project-session",
      "run-final-preflight",
    ],
  },
  {
    id: "github-meta-project",
    title: "Share a project on GitHub",
    summary: "Give the project's own repository a home that others can join from.",
    stepIds: ["choose-hosting-namespace", "configure-auth-profile", "connect-meta-repository"],
  },
] as const;

export type Flow = typeof FLOWS[number];
export type StepId = Flow["stepIds"][number];

export function flowOf(id: string): Flow {
  const flow = FLOWS.find((each) => each.id === id);
  if (flow) return flow;
  const hint = `Use one of: ${FLOWS.map(({ id }) => id).join(", ")}.`;
  throw new NexusError("unknown_flow", `There is no setup flow ${quoted(id)}.`, hint);
}

/** What DevNexus 0.1 once called a step, and may have recorded it as. */
export const FORMER_IDS: Partial<Record<StepId, string>> = {
  "open-agent-project-session": "open-codex-desktop-project",
};

export function stepIdOf({ id: flowId, stepIds }: Flow, id: string): StepId {
  const stepId = stepIds.find((each) => each === id || FORMER_IDS[each] === id);
  if (stepId) return stepId;
  throw new NexusError(
    "unknown_step",
    `The flow ${flowId} has no step ${quoted(id)}.`,
    `Use one of: ${stepIds.join(", ")}.`,
  );
}
