import assert from "node:assert/strict";
import { launching, reports } from "../../support/agents.ts";
import { importLibrary } from "../support/interface.ts";

export async function walkLibrary({ keys, build }, box) {
  const library = await importLibrary(build);
  const call = async (name, input = {}, where = { projectRoot: box.root }) =>
    keys.add(`function ${name}`, await library[name]({ env: box.env, ...where, ...input }));
  box.project(launching(reports()));
  const { workItem: { id } } = await call("createWorkItem", { title: "First", status: "ready" });
  await call("commentOnWorkItem", { id, body: "Hello" });
  await call("releaseWorkItem", { id, token: (await call("claimWorkItem", { id, owner: "ada" })).token });
  await call("updateWorkItem", { id, description: "Text" });
  await call("getWorkItem", { id });
  await call("listWorkItems");
  await call("runNexusAutomationAgentLaunchOnce");
  box.configure({ automation: { mode: "run_once" } });
  await call("runNexusAutomationOnce", { command: "true" });
  await call("scaffoldProject");
  await call("getProjectStatus");
  await call("linkProjectTracker", { trackerProjectId: "42" });
  await call("createProject", { name: "Made" }, {});
  await call("importProject", { source: box.repository("library") }, {});

  const error = await call("getWorkItem", { id: "local-9" }).catch((error) => error);
  assert(error instanceof library.NexusError);
  keys.add(`NexusError ${error.code}`, { message: error.message, hint: error.hint });
}
