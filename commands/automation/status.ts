import { agentPolicyOf } from "../../lib/agents/launch/policy.ts";
import { readGate } from "../../lib/automation/gate/gate.ts";
import { readAutomationTarget } from "../../lib/automation/target.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import type { AutomationConfig } from "../../lib/project/schemas/automation.ts";
import { publicationStatus } from "../../lib/publication/status.ts";
import { pastCycles, summarizeCycles } from "../../lib/reports/history.ts";
import { runAlone } from "../terminal.ts";
import { itemTable } from "../work-item/shared.ts";
import { gateLines } from "./shared/gate.ts";

/**
 * The first of these that applies decides the status:
 *
 * 1. Automation is `disabled`.
 * 2. It is `locked`, because other runs hold the lock.
 * 3. A pause, three blocked items in a row, a stall or the failure limit holds.
 * 4. It is in `backoff` after a failed or blocked run.
 * 5. It is `blocked` by the preflight, such as a missing source, tracker or agent program.
 * 6. It is `idle`, because nothing is eligible.
 * 7. A cap, the budget or a full review queue holds.
 * 8. It is `locked`, because the runs under way leave no item or dollars for another.
 * 9. It is in `backoff`, because every profile is at its usage limit. Otherwise it is `ready`.
 *
 * A launch then checks the baseline, which this command does not run.
 */
const command = defineProjectCommand({
  name: "automation status",
  summary: "Say whether a run could start now, and if not, why",
  example: "--json",
  writes: false,
  input: {},
  async run(workspace) {
    const { automation, components, primary } = workspace.project;
    const { status, reason, summary, remedy, brake, lock, backoff, preflight, work } = await readGate(workspace);
    const lack = missingAgent(automation);
    if (lack) workspace.host.warn(lack);
    const executes = automation.mode === "run_once" && status === "ready";
    return {
      status,
      reason,
      summary,
      remedy,
      warnings: lack ? [lack] : [],
      brake,
      lock,
      backoff,
      preflight,
      target: readAutomationTarget(workspace),
      targetCycles: summarizeCycles(workspace, await pastCycles(workspace, 1)),
      agent: agentPolicyOf(automation),
      publication: automation.enabled
        ? await Promise.all(components.map((each) => publicationStatus(workspace, each)))
        : [],
      eligibleWorkItems: work.items,
      componentEligibleWorkItems: work.components,
      unreadableTrackers: work.unreadable,
      selectedWorkItem: executes ? work.items.find(({ componentId }) => componentId === primary.id) ?? null : null,
    };
  },
  render: (result, style) => [
    gateLines(result, style),
    result.preflight.length > 0 &&
    [
      "",
      style.table(
        ["CHECK", "STATUS", "FINDING"],
        result.preflight.map(({ name, status, message }) => [name, style.status(status), message]),
      ),
    ],
    result.eligibleWorkItems.length > 0 && ["", itemTable(result.eligibleWorkItems, style)],
    result.status === "ready" && style.next(result.warnings.length > 0 ? "run --command 'YOUR AGENT'" : "run"),
  ],
});

/** The gate stays open without an agent, since a caller may bring a command or adopt the run. */
function missingAgent({ enabled, mode, agent, executor }: AutomationConfig): string | undefined {
  if (!enabled || (mode === "run_once" ? executor.command : agent.command || agent.coordinatorProfileId)) return;
  const fix = mode === "run_once"
    ? "Set automation.executor.command."
    : "Add one with: dev-nexus init --agent claude (or codex, opencode or copilot)";
  return `No agent is configured, so a run needs --command. ${fix}`;
}

export default command;
if (import.meta.main) await runAlone(command);
