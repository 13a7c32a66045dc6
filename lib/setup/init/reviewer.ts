import { AGENT_NAMES, isPreset } from "../../agents/programs/all.ts";
import { reviewerOf } from "../../agents/reviewers/profile.ts";
import { editProject, type Project } from "../../project/project.ts";
import { usageError } from "../../system/errors.ts";
import { type JsonEdit, readJson } from "../../system/text/json.ts";
import type { Host } from "../../system/host.ts";
import { LIMITS } from "../../system/limits.ts";

const ROUNDS = 2;

/** Throws unless `name` is an agent program, or one of the profiles. */
export function requireReviewerName(name: string, profileIds: string[]): void {
  const names = [...new Set([...AGENT_NAMES, ...profileIds])];
  if (names.includes(name)) return;
  throw usageError(`--reviewer ${name} names no agent program and no profile.`, `Give one of ${names.join(", ")}.`);
}

/** Makes the profile or agent program `name` the reviewer. It does not become a coordinator or a fall-back. */
export async function addReviewer(host: Host, { root, configPath }: Project, name: string): Promise<Project> {
  // A `maxRounds` of 0 that the user wrote stays, and only the file tells it from the default.
  const written = await readJson(configPath, LIMITS.configBytes) as {
    automation?: { review?: { maxRounds?: number } };
  };
  const project = await editProject(host, root, ({ automation: { agent: { profiles }, review } }) => {
    const edits: JsonEdit[] = [];
    const known = AGENT_NAMES.some((each) => each === name)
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
