import { isAbsolute, join } from "node:path";
import { checkBaseline, requireTarget } from "../../automation/gate/baseline.ts";
import { zeroSeparated } from "../../git/files.ts";
import { Git, isRepository } from "../../git/git.ts";
import { fileRolesOf } from "../../project/plugins/builtin/file-roles.ts";
import type { Project } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { explain, throwIfStopped } from "../../system/errors.ts";
import { exists, writeFile } from "../../system/files/files.ts";
import { entryAt } from "../../system/files/trees.ts";
import { plural } from "../../system/text/text.ts";
import { commandsOf } from "../../worktrees/checks/passes.ts";
import type { CommandOptions } from "../../worktrees/checks/run-command.ts";
import { checkInNewWorktree } from "../../worktrees/checks/verify.ts";
import { type Source, sourceOf } from "../../worktrees/source.ts";
import { WORK_BRANCH } from "../../worktrees/target.ts";
import { blocked, type Finding, fine, warning } from "../findings.ts";

// `doctor`'s findings on the checks and Git hooks that guard the target branch.

/** A syntax error in every language. */
const BROKEN_CODE = ")( dev-nexus doctor broke this file on purpose\n";

function sourcesOf(workspace: Workspace): Source[] {
  return workspace.project.components.filter(({ sourceRoot }) => isRepository(sourceRoot))
    .map(({ id }) => sourceOf(workspace, { scope: "component", componentId: id }));
}

/** Runs each component's checks twice: on its target branch, where they must pass, and on broken code. */
export async function checkFindings(workspace: Workspace, options: CommandOptions): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const source of sourcesOf(workspace)) {
    const id = `checks:${source.id}`;
    findings.push(
      await checkFinding(workspace, source, id, options).catch((error) => {
        throwIfStopped(workspace.host.signal, "Start it again.");
        return blocked(id, explain(error).message, explain(error).hint);
      }),
    );
  }
  return findings;
}

async function checkFinding(
  workspace: Workspace,
  source: Source,
  id: string,
  options: CommandOptions,
): Promise<Finding> {
  const target = await requireTarget(workspace, source);
  const failure = await checkBaseline(workspace, source, target, options);
  if (failure) return blocked(id, failure.summary, failure.remedy);
  const commands = commandsOf(source);
  if (commands.length === 0) {
    const fix = "Add its test command to automation.verification.focusedCommands.";
    return warning(id, `${source.id} has no checks, so any work on it lands.`, fix);
  }

  let broken: string[] = [];
  const outcomes = await checkInNewWorktree(workspace, source, target.commit, {
    ...options,
    async beforeChecks(worktreePath) {
      broken = await breakCode(new Git(workspace.host, join(worktreePath, source.subfolder)), source);
    },
  });
  const passes = `${
    commands.map((command) => `\`${command}\``).join(", ")
  } passed in a fresh worktree of ${target.branch}`;
  if (broken.length === 0) {
    const summary = `${passes}. No code other than tests was found, so it is unknown whether that tests the worktree.`;
    return warning(id, summary, "Break something in a worktree, commit, and run: dev-nexus worktree check NAME");
  }
  const withBroken = `with ${plural(broken.length, "code file")} broken on purpose`;
  if (outcomes.some(({ status }) => status === "failed")) return fine(id, `${passes}, and failed ${withBroken}.`);
  return blocked(
    id,
    `${passes}, but also ${withBroken}. So it does not test the worktree's code, and broken work would land.`,
    `Make sure that the command runs tests, and that neither it nor an installed package leads to ${source.sourceRoot}.`,
  );
}

/** Overwrites the code files, but not the tests: a broken test would fail even if it loaded code from elsewhere. */
async function breakCode(git: Git, source: Source): Promise<string[]> {
  const { isProgram } = fileRolesOf(source.verification);
  const words = commandsOf(source).flatMap((command) =>
    command.split(/[\s"';&|]+/).map((word) => word.replace(/^\.\//, ""))
  );
  const files = zeroSeparated(await git.runOrThrow(["ls-files", "-z"]))
    .filter((file) => isProgram(file) && !words.includes(file) && entryAt(join(git.folder, file))?.isFile);
  for (const file of files) writeFile(join(git.folder, file), BROKEN_CODE, { durable: false });
  return files;
}

/** A worktree gets the hooks of the user's checkout, so it has none if that has none. */
export async function hookFindings(workspace: Workspace): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const { id, git, top } of sourcesOf(workspace)) {
    const folder = await git.runOrNull(["config", "--type=path", "core.hooksPath"]);
    if (!top || !folder || isAbsolute(folder)) continue;
    const summary = `Git looks for hooks in ${folder} (core.hooksPath), `;
    if (!exists(join(top, folder))) {
      const fix = "Install the project's hooks there, or run: git config --unset core.hooksPath";
      findings.push(
        warning(`hooks:${id}`, `${summary}which ${top} lacks. So no hook runs, there or in worktrees.`, fix),
      );
    } else if (/^(\.git|\.\.)([/\\]|$)/.test(folder)) {
      const fix = `Make it absolute: git config core.hooksPath ${join(top, folder)}`;
      findings.push(
        warning(`hooks:${id}`, `${summary}which leads nowhere from a worktree. So no hook runs there.`, fix),
      );
    }
  }
  return findings;
}

/** The settings that `init` writes today, and that an older config lacks. */
export function settingFindings({ config, components }: Project): Finding[] {
  const layers = [config.automation?.verification, ...config.components?.map(({ verification }) => verification) ?? []];
  const lacking = (["baseline", "prove", "timeoutMs"] as const).filter((key) =>
    layers.every((layer) => layer?.[key] === undefined)
  );
  if (!config.automation) return [];
  const advice = {
    baseline: '"baseline": true, which runs the checks before a launch is spent',
    prove: '"prove": true, which finds changes that pass only because their tests were weakened',
    timeoutMs: '"timeoutMs": 1800000, which ends a check after 30 minutes',
  };
  const hasChecks = components.some((each) => commandsOf(each).length > 0);
  const missing = hasChecks
    ? lacking.map((key) => ({ block: "verification", key: `${key}`, advice: advice[key] }))
    : [];
  if (config.automation.enabled && config.automation.agent.maxAttemptsPerItem === null) {
    const advice = '"maxAttemptsPerItem": 2, which parks an item that keeps failing';
    missing.push({ block: "agent", key: "maxAttemptsPerItem", advice });
  }
  const collectsWork = components.some(({ publication }) => publication.targetBranch === WORK_BRANCH);
  if (config.automation.enabled && collectsWork && config.automation.review.maxPending === null) {
    const advice = '"maxPending": 30, which stops the loop when that many changes wait for review';
    missing.push({ block: "review", key: "maxPending", advice });
  }
  const opensRequests = components.some(({ publication }) =>
    publication.strategy === "review_handoff" && publication.push
  );
  const getsFeedback = opensRequests || config.automation.review.reviewerProfileId !== null;
  if (config.automation.enabled && getsFeedback && config.automation.review.maxRounds === 0) {
    const advice = '"maxRounds": 2, which sends failed checks and review remarks back to an agent';
    missing.push({ block: "review", key: "maxRounds", advice });
  }
  if (missing.length === 0) return [];
  const fixes = [...Map.groupBy(missing, ({ block }) => block)]
    .map(([block, its]) => `Under automation.${block}, add ${its.map(({ advice }) => advice).join("; and ")}.`);
  return [warning(
    "settings",
    `The config lacks ${missing.map(({ block, key }) => `${block}.${key}`).join(" and ")}, which init now writes.`,
    fixes.join(" "),
  )];
}
