import type { Project } from "../../project/project.ts";
import type { Profile } from "../../project/schemas/profiles.ts";
import type { Host } from "../../system/host.ts";
import { isInstalled, programWordOf } from "../launch/coordinators.ts";
import { AGENT_NAMES, type AgentName, programOf, reportedBy } from "../programs/all.ts";
import { claudeReviewer } from "./claude.ts";
import { codexReviewer } from "./codex.ts";
import { copilotReviewer } from "./copilot.ts";
import { opencodeReviewer } from "./opencode.ts";
import type { ReviewerProgram } from "./reviewer.ts";

const REVIEWER_PROGRAMS: Record<AgentName, ReviewerProgram> = {
  claude: claudeReviewer,
  codex: codexReviewer,
  opencode: opencodeReviewer,
  copilot: copilotReviewer,
};

/** Null for a profile with a command of its own. */
export function reviewerProgramOf({ executor }: Profile): ReviewerProgram | null {
  return Object.hasOwn(REVIEWER_PROGRAMS, executor) ? REVIEWER_PROGRAMS[executor as AgentName] : null;
}

/** What a launch of the reviewer will tell us of its spend. */
export function reportedByReviewer(profile: Profile): ReturnType<typeof reportedBy> {
  return reviewerProgramOf(profile) ? reportedBy(profile) : { tokens: false, cost: false };
}

/** The profile that `review.reviewerProfileId` names, or why it cannot be launched as the reviewer, with the fix. */
export function reviewerOf(host: Host, project: Project): { profile: Profile } | { obstacle: string } {
  const { agent: { profiles }, review: { reviewerProfileId: id } } = project.automation;
  const setUp = `dev-nexus init --reviewer NAME, with one of ${AGENT_NAMES.join(", ")}`;
  const profile = profiles.find((each) => each.id === id);
  if (!profile) {
    const known = profiles.map(({ id }) => id).join(", ") || "none";
    const obstacle = `automation.review.reviewerProfileId is ${id}, which is not one of the profiles (${known}).`;
    return { obstacle: `${obstacle} Correct it, or run: ${setUp}` };
  }
  if (!profile.command) return { obstacle: `The reviewer profile ${id} has no command. Give it one, or run: ${setUp}` };
  const fault = whyNotReadOnly(profile);
  if (fault) {
    return {
      obstacle: `The reviewer profile ${id} cannot be run read-only, since ${fault}. For one that can, run: ${setUp}`,
    };
  }
  const word = programWordOf(host, project, profile);
  if (isInstalled(host, project, word)) return { profile };
  const program = programOf(profile);
  const fix = program ? `Install ${program.title} (${program.installCommand})` : "Install it";
  return {
    obstacle: `The program ${word} of the reviewer profile ${id} was not found. ` +
      `${fix}, correct the profile's command, or remove automation.review.reviewerProfileId.`,
  };
}

/** As the end of a sentence. Null if it can be run read-only. */
export function whyNotReadOnly(profile: Profile): string | null {
  const { executor, command, args } = profile;
  if (executor === "acp") return "an agent that speaks the Agent Client Protocol need not ask before it writes";
  if (reviewerProgramOf(profile)) {
    return args.length > 0 ? "its args replace the command line that would see to that" : null;
  }
  const name = (command ?? "").split(/[/\\]/).at(-1)!.replace(/\.(exe|cmd)$/i, "");
  return Object.hasOwn(REVIEWER_PROGRAMS, name) ? `it starts ${name} without the executor of that name` : null;
}
