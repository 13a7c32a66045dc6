import { AGENT_NAMES, isPreset } from "../../agents/programs/all.ts";
import { reviewerOf, whyNotReadOnly } from "../../agents/reviewers/profile.ts";
import { editProject, type Project } from "../../project/project.ts";
import type { Profile } from "../../project/schemas/profiles.ts";
import { usageError } from "../../system/errors.ts";
import { type JsonEdit, readJson } from "../../system/text/json.ts";
import type { Host } from "../../system/host.ts";
import { LIMITS } from "../../system/limits.ts";

const ROUNDS = 2;

const isProgram = (name: string): boolean => AGENT_NAMES.some((each) => each === name);

/** Throws unless `name` is an agent program, or one of the profiles that can be run read-only. */
export function requireReviewerName(name: string, profiles: Profile[]): void {
  const names = [...new Set([...AGENT_NAMES, ...profiles.filter((each) => !whyNotReadOnly(each)).map(({ id }) => id)])];
  if (names.includes(name)) return;
  const profile = profiles.find(({ id }) => id === name);
  const message = profile
    ? `The profile ${name} cannot be run read-only, since ${whyNotReadOnly(profile)}.`
    : `--reviewer ${name} names no agent program and no profile.`;
  throw usageError(message, `Give one of ${names.join(", ")}.`);
}

/** Makes the profile or agent program `name` the reviewer. It does not become a coordinator or a fall-back. */
export async function addReviewer(host: Host, { root, configPath }: Project, name: string): Promise<Project> {
  // A `maxRounds` of 0 that the user wrote stays, and only the file tells it from the default.
  const written = await readJson(configPath, LIMITS.configBytes) as {
    automation?: { review?: { maxRounds?: number } };
  };
  const project = await editProject(host, root, ({ automation: { agent: { profiles }, review } }) => {
    const edits: JsonEdit[] = [];
    const known = isProgram(name)
      ? profiles.filter((each) => each.executor === name && isPreset(each))
        .sort((a, b) => Number(b.id === review.reviewerProfileId) - Number(a.id === review.reviewerProfileId))[0]
      : profiles.find(({ id }) => id === name);
    let id = known?.id ?? name;
    if (!known) {
      while (profiles.some((profile) => profile.id === id)) id += "-reviewer";
      edits.push([["automation", "agent", "profiles", -1], { id, executor: name, command: name }]);
    }
    if (review.reviewerProfileId !== id) edits.push([["automation", "review", "reviewerProfileId"], id]);
    if (written.automation?.review?.maxRounds === undefined) {
      edits.push([["automation", "review", "maxRounds"], ROUNDS]);
    }
    return edits;
  });
  const reviewer = reviewerOf(host, project);
  if ("obstacle" in reviewer) host.warn(`No run can start yet. ${reviewer.obstacle}`);
  return project;
}
