import { mcpServerCommand } from "../../agents/mcp-config/command.ts";
import { AGENT_NAMES } from "../../agents/programs/all.ts";
import { currentBrake } from "../../automation/gate/brakes.ts";
import { readHistory } from "../../automation/gate/history.ts";
import { lockStatusOf } from "../../automation/gate/lock-status.ts";
import { readPendingCount } from "../../automation/gate/pending-count.ts";
import { preflight } from "../../automation/gate/preflight.ts";
import { findEligibleWork } from "../../backlog/eligibility.ts";
import { runHolders } from "../../backlog/runs/holders.ts";
import { strayItems } from "../../backlog/stray-items.ts";
import type { ProjectLocation } from "../../project/discovery.ts";
import { loadHome } from "../../project/home.ts";
import type { Project } from "../../project/project.ts";
import { withWorkspace, type Workspace } from "../../project/workspace.ts";
import { integrityFaults } from "../../store/sqlite/driver.ts";
import { explain } from "../../system/errors.ts";
import { exists } from "../../system/files/files.ts";
import { type Host, timestamp } from "../../system/host.ts";
import { findProgram } from "../../system/processes/find-program.ts";
import { runProgram } from "../../system/processes/programs.ts";
import { systemOf } from "../../system/processes/target-shell.ts";
import { plural, shorten } from "../../system/text/text.ts";
import { sourceOf } from "../../worktrees/source.ts";
import { noTarget, readTarget } from "../../worktrees/target.ts";
import { blocked, type Finding, type Findings, fine, overall, warning } from "../findings.ts";
import { agentFindings, goneServerFindings } from "../guide/agent-findings.ts";
import { checkConfig, sourceFindings } from "../guide/check.ts";
import { checkFindings, hookFindings, settingFindings } from "./checks.ts";
import { sandboxFindings } from "./sandbox.ts";
import { worktreeFindings } from "./worktrees.ts";

/** The first version with `git merge-tree --stdin`, which trial merges use. */
const OLDEST_GIT = [2, 39];
const HANDSHAKE_MS = 30_000;

/** Checks all that a night's work depends on. One part's failure is a finding, and the others are still checked. */
export async function diagnose(
  host: Host,
  location: ProjectLocation,
  { runChecks = false, onCommand }: { runChecks?: boolean; onCommand?(line: string): void } = {},
): Promise<Findings> {
  const { project, finding } = await checkConfig(host, location);
  const git = await guarded("git", () => gitFindings(host, project?.root));
  const home = await guarded("home", () => loadHome(host, location.homePath).then(() => []));
  if (!project) return overall(distinct([...git, ...home, finding]));
  const inStore = await guarded("store", () =>
    // Warnings are silenced, since the preflight's are among the findings.
    withWorkspace({ ...host, warn() {} }, project, { writes: runChecks }, async (workspace) => [
      ...await storeFindings(workspace),
      ...await targetFindings(workspace),
      ...await guarded("preflight", () => preflightFindings(workspace)),
      ...await guarded("brake", () => brakeFindings(workspace)),
      ...await guarded("run-lock", () => lockFindings(workspace)),
      ...await guarded("worktrees", () => worktreeFindings(workspace)),
      ...await guarded("hooks", () => hookFindings(workspace)),
      ...runChecks ? await guarded("checks", () => checkFindings(workspace, { onCommand })) : [],
    ]));
  const server = await guarded("mcp-server", () => handshakeFindings(host, project));
  const files = await guarded("agent-files", () => agentFileFindings(host, project));
  const sandbox = await guarded("agent-sandbox", () => sandboxFindings(host, project));
  const sources = sourceFindings(project, systemOf(host.platform));
  return overall(
    distinct([
      ...git,
      ...home,
      finding,
      ...sources,
      ...inStore,
      ...settingFindings(project),
      ...files,
      ...sandbox,
      ...server,
    ]),
  );
}

/** One cause, such as a missing Git, may fail several checks. It is reported once, with its worst status. */
function distinct(findings: Finding[]): Finding[] {
  return [...Map.groupBy(findings, ({ summary }) => summary).values()]
    .map((alike) => alike.find(({ status }) => status === "blocked") ?? alike[0]);
}

function guarded(id: string, look: () => Promise<Finding[]>): Promise<Finding[]> {
  return look().catch((error) => [blocked(id, explain(error).message, explain(error).hint)]);
}

async function gitFindings({ env, cwd }: Host, folder = cwd): Promise<Finding[]> {
  const version = (await runProgram(["git", "--version"], { env })).stdout.match(/(\d+)\.(\d+)\S*/);
  if (!version || (+version[1] - OLDEST_GIT[0] || +version[2] - OLDEST_GIT[1]) < 0) {
    return [
      blocked(
        "git",
        `Git is ${version?.[0] ?? "of an unknown version"}.`,
        `Install Git ${OLDEST_GIT.join(".")} or later.`,
      ),
    ];
  }
  const hasIdentity = (await runProgram(["git", "var", "GIT_COMMITTER_IDENT"], { env, cwd: folder })).code === 0;
  const setIdentity = "Set user.name and user.email with git config --global.";
  return [
    hasIdentity
      ? fine("git", `Git is ${version[0]}.`)
      : warning("git", "Git has no identity to commit with.", setIdentity),
  ];
}

async function storeFindings(workspace: Workspace): Promise<Finding[]> {
  const { store } = workspace;
  const faults = await integrityFaults(store);
  if (faults.length > 0) {
    return [blocked("store", `${store.location} is damaged: ${faults.join("; ")}`, "Restore it from a backup.")];
  }
  const strays = await strayItems(workspace);
  return [strays ? warning("store", strays.summary, strays.fix) : fine("store", `${store.location} can be read.`)];
}

/** Trackers, agent programs and publication. */
async function preflightFindings(workspace: Workspace): Promise<Finding[]> {
  const work = await findEligibleWork(workspace);
  const checks = (await preflight(workspace, { ...work, unreadable: [] }, {})).filter(({ name }) =>
    !name.startsWith("sourceRoot:")
  );
  return [
    ...work.unreadable.map(({ componentId, message, hint }) => blocked(`workTracking:${componentId}`, message, hint)),
    ...checks.filter(({ name }) => name !== "workTracking" || work.unreadable.length === 0).map(
      ({ name, status, message, warning: warns }) => {
        if (status === "passed" && !warns) return fine(name, message);
        // A check's message gives the cause, then the fix.
        const [, cause = message, fix = "See: dev-nexus automation status"] =
          message.match(/^(.*[.?)])\s+([A-Z].*)$/s) ?? [];
        return (warns ? warning : blocked)(name, cause, fix);
      },
    ),
    ...launchFindings(workspace),
  ];
}

function launchFindings({ host, project }: Workspace): Finding[] {
  const { config, automation: { enabled, mode, agent, executor } } = project;
  const lacks = (summary: string, fix = "Run: dev-nexus init --agent NAME") => [warning("agent", summary, fix)];
  if (!enabled) return lacks("Automation is disabled.", config.automation && "Set automation.enabled to true.");
  // The first word may be a shell builtin, so it is checked only if it is a path or an agent's name.
  const word = mode === "agent_launch" && agent.command?.match(/^\s*([\w./-]+)(\s|$)/)?.[1];
  if (
    word && (word.includes("/") || AGENT_NAMES.some((name) => name === word)) && !findProgram(host, word, project.root)
  ) {
    return lacks(
      `automation.agent.command starts ${word}, which is missing or may not be executed.`,
      "Install it, make it executable, or correct the command.",
    );
  }
  if (mode === "agent_launch") {
    return agent.command || agent.coordinatorProfileId ? [] : lacks("No agent is configured.");
  }
  return executor.command ? [] : lacks(
    "The mode is run_once, and it has no command to run.",
    "Set automation.executor.command, or set automation.mode to agent_launch.",
  );
}

async function brakeFindings(workspace: Workspace): Promise<Finding[]> {
  const now = timestamp(workspace.host);
  const brake = currentBrake(
    workspace.project.automation,
    await readHistory(workspace, now),
    now,
    await readPendingCount(workspace),
  );
  return brake ? [warning("brake", brake.summary, brake.remedy)] : [];
}

/** Only where the config asks for such files, and only their faults: `setup check` lists them all. */
async function agentFileFindings(host: Host, project: Project): Promise<Finding[]> {
  if (!project.config.mcp) return [];
  return [...await agentFindings(host, project), ...await goneServerFindings(host, project)]
    .filter(({ status }) => status !== "passed");
}

/** Without a commit to start from, each run would fail at its first worktree. */
async function targetFindings(workspace: Workspace): Promise<Finding[]> {
  const repositories = workspace.project.components.filter((each) => each.kind === "git" && exists(each.sourceRoot));
  const findings = repositories.map(({ id }) =>
    guarded(`target-branch:${id}`, async () => {
      const source = sourceOf(workspace, { scope: "component", componentId: id });
      if (!await readTarget(workspace.host, source)) throw noTarget(source);
      return [];
    })
  );
  return (await Promise.all(findings)).flat();
}

async function lockFindings(workspace: Workspace): Promise<Finding[]> {
  const id = "run-lock";
  const { status, runId, holder, problem } = await lockStatusOf(workspace);
  const stop = "Run: dev-nexus automation stop";
  const remove = `If nothing is running, delete ${workspace.project.paths.lock}.`;
  const dead = (await runHolders(workspace)).find(({ state }) => state === "dead");
  if (status === "invalid") return [blocked(id, problem!, remove)];
  if (holder === "orphaned") {
    return [warning(id, `The agent of the run ${runId} is working without its launcher.`, stop)];
  }
  if (dead) return [warning(id, `The run ${dead.lock.runId} is over, and the next launch will record that.`, stop)];
  if (status === "stale") return [warning(id, `The lock file of the run ${runId} has expired.`, remove)];
  return [fine(id, status === "active" ? `The run ${runId} is under way.` : "No lock is left over.")];
}

/** Starts our server as an agent would, and asks it for its tools. */
async function handshakeFindings(host: Host, { root }: Project): Promise<Finding[]> {
  const { command, args } = mcpServerCommand(host);
  const hello = {
    protocolVersion: "2024-11-05",
    capabilities: {},
    clientInfo: { name: "dev-nexus doctor", version: "1" },
  };
  const input = [{ id: 1, method: "initialize", params: hello }, { method: "notifications/initialized" }, {
    id: 2,
    method: "tools/list",
  }]
    .map((message) => `${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`).join("");
  const { stdout, stderr } = await runProgram([command, ...args], {
    env: host.env,
    cwd: root,
    input,
    timeoutMs: HANDSHAKE_MS,
  });
  const replies = stdout.split("\n").filter((line) => line.startsWith("{")).map((line) => JSON.parse(line));
  const tools = replies.find(({ id }) => id === 2)?.result?.tools;
  if (tools) return [fine("mcp-server", `The MCP server answers, with ${plural(tools.length, "tool")}.`)];
  const said = shorten((stderr || stdout).trim(), 400) || "it wrote nothing";
  return [
    blocked(
      "mcp-server",
      `The MCP server did not answer: ${said}`,
      "Run `dev-nexus mcp-stdio` to see why, or install DevNexus again.",
    ),
  ];
}
