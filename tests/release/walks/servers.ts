import { launching } from "../../support/agents.ts";
import { spawnDashboard } from "../../support/dashboard.ts";
import { postTo } from "../support/answers.ts";

const READERS = ("project_status automation_status eligible_work agent_profiles setup_flow_list work_item_list " +
  "worktree_list coordination_status coordination_integrate publication_status target_report target_cycle_list").split(
    " ",
  );

async function walkTools(walk, box) {
  await using client = await walk.connect();
  const call = (name, input = {}) => walk.tool(client, name, input);
  const [id, flowId] = ["local-1", "join-existing-project"];
  for (const title of ["First", "Second"]) await call("work_item_create", { title, status: "ready" });
  await call("work_item_update", { id, description: "Text", labels: ["a"] });
  await call("work_item_comment", { id, body: "Hello" });
  await call("work_item_release", { id, token: (await call("work_item_claim", { id })).token });
  await call("work_item_get", { id });
  await call("current_agent_adopt", { runId: "adopted" });
  box.commit((await call("worktree_prepare", { workItemId: id })).worktree.worktreePath, "work.txt");
  await call("coordination_handoff", { workItemId: id, status: "working" });
  await call("coordination_request", { workItemId: id, intent: "approval", question: "May I?" });
  await call("target_cycle_record", { status: "completed", workItems: [{ id }] });
  for (const name of READERS) await call(name);
  await call("publication_push", { workItemId: id });
  await call("worktree_remove", { name: id, force: true });
  await call("worktree_restore", { name: id });
  await call("worktree_merge", { name: id });
  await call("work_item_set_status", { id: "local-2", status: "blocked" });
  await call("current_agent_record", { runId: "adopted", result: { status: "completed", summary: "Done" } });
  await call("setup_record", { flowId, stepId: "open-agent-project-session", status: "completed" });
  for (const name of ["setup_plan", "setup_check"]) await call(name, { flowId });
  walk.keys.add("tool error", await client.call("work_item_get", { id: "local-9" }));
}

export async function walkServers(walk, box) {
  box.project(launching("true", { publication: { strategy: "local_only", targetBranch: "dev-nexus/work" } }));
  await walkTools(walk, box);

  await using dashboard = await spawnDashboard(box, [], walk.build.command);
  // A call returns the command's own result, so one call and one error show what the dashboard adds.
  for (const route of ["/api/worktree/list", "/api/absent"]) {
    walk.keys.add(`route ${route}`, await (await postTo(dashboard, route, {})).json());
  }
  walk.keys.add("dashboard", JSON.parse((await dashboard.stop()).printed));
}
