import { dirname, join } from "node:path";
import * as z from "zod";
import { excludeFromGit } from "../../git/git.ts";
import { type Project, SUPPORT_FOLDER } from "../../project/project.ts";
import { exists, writeJson } from "../../system/files/files.ts";
import { withFileLock } from "../../system/files/lock.ts";
import { confine } from "../../system/files/paths.ts";
import { type Host, timestamp } from "../../system/host.ts";
import { LIMITS } from "../../system/limits.ts";
import { readJson } from "../../system/text/json.ts";
import { check, choice, valueOrThrow } from "../../system/text/schema.ts";
import { type Flow, FORMER_IDS, type StepId } from "./flows.ts";

export const stepStatus = choice(["pending", "completed", "blocked", "skipped"]);
const time = z.string().nullish();
const stepRecord = z.looseObject({ status: stepStatus, note: z.string().nullish(), updatedAt: time });

const setupState = z.looseObject({
  version: z.literal(1).default(1),
  updatedAt: time,
  flows: z.record(z.string(), z.looseObject({ steps: z.record(z.string(), stepRecord).default({}) })).default({}),
});

export type StepRecord = z.output<typeof stepRecord>;
export type SetupState = z.output<typeof setupState>;

function statePathOf({ root }: Project): string {
  return confine(root, join(root, SUPPORT_FOLDER, "host-setup", "setup-state.json"), "The setup's progress file");
}

export async function readSetupState(project: Project): Promise<SetupState> {
  const path = statePathOf(project);
  return valueOrThrow(
    check(setupState, exists(path) ? await readJson(path, LIMITS.configBytes) : {}),
    path,
    "invalid_setup_state",
  );
}

export function recordOf(state: SetupState, flow: Flow, stepId: StepId): StepRecord | undefined {
  const steps = state.flows[flow.id]?.steps ?? {};
  return steps[stepId] ?? steps[FORMER_IDS[stepId] ?? stepId];
}

/** Notes how a step went. That is true of this machine only, so the file is kept out of Git. */
export async function recordStep(
  host: Host,
  project: Project,
  { flow, stepId, status, note }: { flow: Flow; stepId: StepId; status: StepRecord["status"]; note?: string },
): Promise<{ statePath: string; state: SetupState }> {
  const statePath = statePathOf(project);
  await excludeFromGit(project.root, [dirname(statePath)]);
  return withFileLock(`${statePath}.lock`, async () => {
    const state = await readSetupState(project);
    state.updatedAt = timestamp(host);
    (state.flows[flow.id] ??= { steps: {} }).steps[stepId] = { status, note: note ?? null, updatedAt: state.updatedAt };
    writeJson(statePath, state);
    return { statePath, state };
  });
}
