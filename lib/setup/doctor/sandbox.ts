import { join } from "node:path";
import { coordinatorsOf } from "../../agents/launch/coordinators.ts";
import { SIGNING_TIMEOUT_MS, signingRepositories } from "../../agents/launch/signing-relay.ts";
import { isPreset, programOf } from "../../agents/programs/all.ts";
import { claudeSettingsIn } from "../../agents/programs/claude-project.ts";
import type { Git } from "../../git/git.ts";
import type { Project } from "../../project/project.ts";
import type { Profile } from "../../project/schemas/profiles.ts";
import { realPath } from "../../system/files/paths.ts";
import type { Host } from "../../system/host.ts";
import { shorten } from "../../system/text/text.ts";
import { type Finding, fine, warning } from "../findings.ts";

/** What a launched agent would lack, although the user has it at a terminal. */
export async function sandboxFindings(host: Host, project: Project): Promise<Finding[]> {
  const { enabled, mode, agent } = project.automation;
  if (!enabled || mode !== "agent_launch" || agent.command) return [];
  const presets = coordinatorsOf(project).filter(isPreset);
  if (presets.length === 0) return [];
  return [
    ...await Promise.all((await signingRepositories(host, project)).map(signingFinding)),
    ...presets.some(({ executor }) => executor === "claude") ? componentSettingsFindings(project) : [],
    ...presets.flatMap((profile) => withheldFindings(host, profile)),
  ];
}

function withheldFindings({ env }: Host, profile: Profile): Finding[] {
  const { title, loginNote, withheldVariables } = programOf(profile)!;
  const names = (withheldVariables?.(env) ?? []).filter((name) => env[name]);
  if (names.length === 0) return [];
  const summary = `A run renames ${names.join(" and ")}, so that ${title} finds no login there. ${loginNote}`;
  return [fine(`agent-login:${profile.id}`, summary)];
}

/** Signs an empty commit, which is written to a temporary folder and not to the repository. */
async function signingFinding(git: Git): Promise<Finding> {
  const id = "commit-signing";
  const objects = Deno.makeTempDirSync({ prefix: "dev-nexus-signing-" });
  try {
    const options = { env: { GIT_OBJECT_DIRECTORY: objects }, input: "", timeoutMs: SIGNING_TIMEOUT_MS };
    const tree = await git.runOrThrow(["mktree"], options);
    const { code, stderr } = await git.runForStatus(["commit-tree", "-S", "-m", "Test", tree], options);
    if (code === 0) {
      return fine(id, `A commit in ${git.folder} can be signed now. The key must stay unlocked while agents work.`);
    }
    return warning(
      id,
      `commit.gpgSign is on in ${git.folder}, but signing fails, so an agent cannot commit: ${
        shorten(stderr.trim().replace(/\s+/g, " "), 300)
      }`,
      "Unlock the key in gpg-agent or ssh-agent, correct user.signingKey, or set commit.gpgSign to false there.",
    );
  } finally {
    Deno.removeSync(objects, { recursive: true });
  }
}

function componentSettingsFindings({ root, components }: Project): Finding[] {
  return components.filter(({ sourceRoot }) => realPath(sourceRoot) !== root).flatMap(({ id, sourceRoot }) =>
    claudeSettingsIn(sourceRoot).filter((file) => /"(hooks|env)"\s*:/.test(Deno.readTextFileSync(file))).map((file) =>
      warning(
        `claude-settings:${id}`,
        `Claude Code takes settings only from the project root, so a run lacks the hooks and env of ${file}.`,
        `Move those that a run needs to ${join(root, ".claude", "settings.json")}.`,
      )
    )
  );
}
