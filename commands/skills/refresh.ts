import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { refreshSkillsEverywhere } from "../../lib/setup/scaffold/agent-files.ts";
import { plural } from "../../lib/system/text/text.ts";
import { runAlone } from "../terminal.ts";

const WHY_KEPT: Record<string, string> = {
  edited: "it is yours",
  tracked: "Git would show the change",
  failed: "it could not be written",
  outside: "it lies outside the project",
};

/**
 * DevNexus knows its own copies by a checksum. Skills that DevNexus 0.1 wrote have none, so they count as edited. Other
 * files in a skill's folder are copied too, but links are not. A skill's `name` must be its folder's, in lower-case
 * letters, digits and hyphens.
 */
const command = defineProjectCommand({
  name: "skills refresh",
  summary: "Update the skills in the project, its agents' folders and its worktrees",
  details: "A skill that you edited or wrote is never overwritten. To get ours back, delete its folder and refresh.",
  example: "--json",
  writes: true,
  input: {},
  run: refreshSkillsEverywhere,
  render({ skills, projections, worktrees }, style) {
    const folders = [...skills, ...projections, ...worktrees.flatMap((each) => each.projections)];
    const count = (status: string) => folders.filter((each) => each.status === status).length;
    return [
      `Wrote ${plural(count("written"), "skill folder")} and removed ${count("removed")}; ` +
      `${count("current")} needed no change.`,
      folders.map(({ path, status }) => status in WHY_KEPT && `Left ${path} alone: ${WHY_KEPT[status]}.`),
      projections.length === 0 &&
      'No agent gets them yet. Add to the config: "skills": {"agentTargets": [{"agent": "claude"}]}',
      style.next("skills list"),
    ];
  },
  failed: ({ projections, worktrees }) =>
    [...projections, ...worktrees.flatMap((each) => each.projections)].some(({ status }) => status === "failed"),
});

export default command;
if (import.meta.main) await runAlone(command);
