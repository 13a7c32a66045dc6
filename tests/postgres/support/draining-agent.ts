// An agent that finishes up to ten items. It uses no claim token, so only the fence stops a late write.

import { claimWorkItem } from "../../../lib/backlog/claims/claims.ts";
import { findEligibleWork } from "../../../lib/backlog/eligibility.ts";
import { updateWorkItem } from "../../../lib/backlog/work-items.ts";
import { findProject } from "../../../lib/project/discovery.ts";
import { withWorkspace } from "../../../lib/project/workspace.ts";
import { localNumber } from "../../../lib/store/items/local-records.ts";
import { isOutage } from "../../../lib/store/store.ts";
import { exists } from "../../../lib/system/files/files.ts";
import { systemHost } from "../../../lib/system/host.ts";
import { sleep } from "../../../lib/system/time.ts";

const host = systemHost();
const { DEV_NEXUS_RUN_ID: runId, DEV_NEXUS_AGENT_RESULT_FILE: resultFile } = host.env;
const note = (file, line) => Deno.writeTextFileSync(file, `${line}\n`, { append: true });
/** While the file `hold` is there, the agent stops with any item after the fortieth in hand. */
const isHeldAt = ({ id }) => localNumber(id) > 40 && exists("hold");

async function patiently(work) {
  for (;; await sleep(200)) {
    try {
      return await work();
    } catch (error) {
      if (!isOutage(error)) throw error;
    }
  }
}

async function finishOne(workspace) {
  const [id, ...or] = (await patiently(() => findEligibleWork(workspace))).items.map(({ id }) => id);
  const { workItem } = id ? await patiently(() => claimWorkItem(workspace, { id, or })) : {};
  if (!workItem) return;
  if (isHeldAt(workItem)) note("held", JSON.stringify({ pid: Deno.pid, id: workItem.id, runId }));
  while (isHeldAt(workItem)) await sleep(50);
  await patiently(() => updateWorkItem(workspace, { id: workItem.id, status: "done", addLabels: [runId] }));
  note("finished", workItem.id);
}

note("started", runId);
const project = await findProject(host);
try {
  await patiently(() =>
    withWorkspace(host, project, { writes: true }, async (workspace) => {
      for (let count = 0; count < 10; count++) await finishOne(workspace);
    })
  );
} catch (error) {
  note("refused", `${runId} ${error.code}`);
  throw error;
}
Deno.writeTextFileSync(resultFile, JSON.stringify({ status: "completed", summary: "Drained some" }));
