import assert from "node:assert/strict";
import { Ajv } from "ajv";
import { routes } from "../../commands/routes.ts";
import { loadTool } from "../../lib/mcp/tool.ts";
import { TOOLS } from "../../lib/mcp/tools.ts";
import { launching, reports } from "../support/agents.ts";
import { component, test } from "../support/sandbox.ts";
import { connect } from "./client.ts";

const names = (text) => text.trim().split(/\s+/).sort();

test("every tool has a valid schema and honest annotations, and none takes a command or lifts a brake", async (box) => {
  await using client = connect(box);
  const { tools } = (await client.request("tools/list")).result;
  const having = (test) => tools.filter(({ annotations }) => test(annotations)).map(({ name }) => name).sort();
  assert.deepEqual(
    having(({ readOnlyHint }) => readOnlyHint),
    names(`project_status automation_status eligible_work agent_profiles work_item_list work_item_get target_report
      target_cycle_list coordination_status coordination_integrate worktree_list publication_status setup_flow_list
      setup_plan setup_check`),
  );
  assert.deepEqual(
    having(({ destructiveHint }) => destructiveHint),
    names("work_item_update work_item_set_status worktree_merge worktree_remove"),
  );
  assert.deepEqual(
    having(({ destructiveHint }) => destructiveHint === false),
    names(`work_item_create work_item_comment work_item_claim work_item_release target_cycle_record current_agent_adopt
      current_agent_record worktree_prepare worktree_restore coordination_handoff coordination_request publication_push
      publication_request setup_record worktree_check`),
  );
  for (const { name, inputSchema } of tools) {
    new Ajv({ strict: true }).compile(inputSchema);
    assert(Object.values(inputSchema.properties).every(({ type }) => type), name);
    const { input, unlisted = [], without = [], declaration } = await loadTool(routes, name, TOOLS[name]);
    assert(!("command" in input.shape), name);
    for (const key of unlisted) assert(key.split(".")[0] in input.shape, `${name} ${key}`);
    for (const key of without) assert(key in declaration.input.shape, `${name} ${key}`);
  }
  box.project(launching("true"));
  await client.refused("usage", "current_agent_adopt", {
    projectRoot: box.root,
    coordinatorLoop: true,
    command: "true",
  });
  assert.equal((await client.request("tools/call", { name: "automation_resume" })).error.code, -32602);
});

test("read-only tools leave a project without a store as it is", async (box) => {
  box.project(launching("true"));
  await using client = connect(box);
  for (const { name, annotations } of (await client.request("tools/list")).result.tools) {
    if (annotations.readOnlyHint) await client.attempt(name, name === "work_item_get" ? { id: "local-1" } : {});
  }
  assert(!box.exists("suite/.git/dev-nexus/state.db") && !box.exists("suite/.dev-nexus"));
});

test("the project is the one named, else the environment's, else the one around the working directory", async (box) => {
  box.project();
  await box.ok("project", "create", "Other", "--home", box.path("home"), "--root", box.path("other"));
  const idBy = async (host, input = {}) => {
    await using client = connect(box, host);
    return (await client.attempt("project_status", input)).project?.id;
  };
  assert.equal(await idBy({ cwd: box.path("suite/.git") }), "suite");
  assert.equal(await idBy({ env: { ...box.env, DEV_NEXUS_PROJECT_ROOT: box.path("other") } }), "other");
  assert.equal(await idBy({}, { projectRoot: box.path("other") }), "other");
  assert.equal(await idBy({}, { project: box.path("other") }), "other");
  assert.equal(await idBy({}, { project: "other", homePath: box.path("home") }), "other");
  await using lost = connect(box, { cwd: box.dir });
  assert.match(await lost.refused("project_not_found", "eligible_work"), /Set projectRoot/);
});

test("an item can be named in each form of DevNexus 0.1, and null clears or means nothing", async (box) => {
  box.project();
  await using client = connect(box);
  const fields = {
    description: "text",
    labels: ["a"],
    milestone: "m",
    status: "Ready",
    priority: null,
    componentId: null,
  };
  const { workItem } = await client.call("work_item_create", { title: "First", ...fields });
  const { id, externalRef } = workItem;
  const forms = [{ id, provider: "local" }, { id: 1 }, { id: `core:${id}` }, { externalRef }, { ref: { id } }, {
    ref: { provider: "local", externalRef: { provider: "local", itemId: id } },
  }];
  for (const form of forms) assert.deepEqual((await client.call("work_item_get", form)).workItem, workItem);
  assert.match(await client.refused("usage", "work_item_get", { ref: {} }), /names no work item/);
  for (const status of ["ready", ["todo", "ready"]]) {
    assert.deepEqual(await client.call("work_item_list", { status }), {
      ok: true,
      workItems: [workItem],
      nextCursor: null,
    });
  }
  const changes = { externalRef, description: null, labels: [], milestone: null, title: null };
  const cleared = (await client.call("work_item_update", changes)).workItem;
  assert.deepEqual([cleared.title, cleared.description, cleared.labels, cleared.milestone], ["First", null, [], null]);
  assert.equal((await client.call("work_item_set_status", { ref: { id }, status: "done" })).workItem.status, "done");
  const { record } = await client.call("target_cycle_record", { status: "started", workItems: [{ id, title: "T" }] });
  assert.deepEqual([record.workItems[0].cycleStatus, record.workItems[0].title], [null, "T"]);
});

test("errors name the tool or field to use next", async (box) => {
  box.project();
  await using client = connect(box);
  assert.match(await client.refused("unknown_item", "work_item_get", { id: "local-9" }), /work_item_list.*componentId/);
  const { error } = await client.request("tools/call", { name: "workitem_get" });
  assert.match(error.message, /Did you mean work_item_get\?/);
  assert.match(
    await client.refused("usage", "work_item_create", { titel: "x", status: "open" }),
    /title is required; status must be one of todo.*unknown key titel \(did you mean title\?\).*call work_item_create again/,
  );
  assert.match(
    await client.refused("usage", "work_item_set_status", { id: "1", title: "x" }),
    /status is required.*title/,
  );
  const result = { status: "completed", summary: "done" };
  assert.match(
    await client.refused("not_adopted", "current_agent_record", { runId: "r", result }),
    /current_agent_adopt/,
  );
  await using core = connect(box, { tools: "core" });
  assert.match(
    await core.refused("unknown_item", "work_item_get", { id: "9" }),
    /dev-nexus work-item list --component/,
  );
});

test("a running server sees the config change, break and mend, and the store come and go", async (box) => {
  box.project();
  await using client = connect(box);
  const titles = async (input = {}) => (await client.call("work_item_list", input)).workItems.map(({ title }) => title);
  assert.deepEqual(await titles(), []);
  await box.item("By hand");
  assert.deepEqual(await titles(), ["By hand"]);

  await client.refused("unknown_component", "work_item_list", { componentId: "third" });
  box.configure({ components: [component("core"), component("third")] });
  assert.deepEqual(await titles({ componentId: "third" }), []);
  box.write("suite/dev-nexus.project.json", "{");
  await client.refused("invalid_json", "work_item_list");
  box.configure();

  Deno.renameSync(box.path("suite/.git/dev-nexus"), box.path("moved"));
  await box.item("In a new store");
  await client.call("work_item_create", { title: "Through the server" });
  assert.deepEqual(await titles(), ["In a new store", "Through the server"]);
});

test("calls that overlap all succeed, and one of them gets a contested item", async (box) => {
  box.project();
  await using client = connect(box);
  const many = (name, input) => Promise.all(Array.from({ length: 12 }, () => client.call(name, input)));
  assert.equal(new Set((await many("work_item_create", { title: "x" })).map(({ workItem }) => workItem.id)).size, 12);
  assert.equal((await many("work_item_claim", { id: "local-1" })).filter(({ claimed }) => claimed).length, 1);
});

for (const coordinatorLoop of [false, true]) {
  test(`claims belong to the adopted run until it is recorded (coordinatorLoop: ${coordinatorLoop})`, async (box) => {
    box.project(launching("true"));
    await box.item("First");
    await using client = connect(box);
    const adopted = await client.call("current_agent_adopt", { coordinatorLoop, runIdPrefix: "beat" });
    const { runId } = adopted.adoption ?? adopted;
    assert.match(runId, coordinatorLoop ? /^beat-/ : /^current-agent-/);
    assert.equal(adopted.targetCycle?.status, coordinatorLoop ? "dispatched" : undefined);
    const claimsRun = async () => (await client.call("work_item_claim", { id: "local-1" })).workItem.claim.runId;
    assert.equal(await claimsRun(), runId);
    await client.call("current_agent_record", { runId, result: { status: "skipped", summary: "Out of time" } });
    assert.equal(await claimsRun(), null);
  });
}

test("an adoption that has expired refuses one claim, and then holds nothing up", async (box) => {
  box.project(launching("true"));
  await box.item("First");
  await using client = connect(box);
  await client.call("current_agent_adopt");
  box.now = new Date(Date.now() + 2 * 3_600_000);
  assert.match(await client.refused("run_ended", "work_item_claim", { id: "local-1" }), /current_agent_adopt/);
  assert.equal((await client.call("work_item_claim", { id: "local-1" })).claimed, true);
});

test("enabled plugins' capabilities reach the launch context, agent-profiles and its tool alike", async (box) => {
  const fragment = { title: "Policy", body: "Read it.", provenance: "manifest" };
  const capabilities = Object.entries({
    projected_skill: { skillId: "tdd" },
    mcp_server: { serverName: "facts", tools: [{ name: "inspect" }] },
    setup_obligation: { description: "Read the notes", required: true },
    environment_hint: { variable: "CACHE" },
    cleanup_hook: { description: "Empty the cache" },
    agent_affordance: { description: "Can inspect" },
    dependency_projection: { source: "vendor", target: "vendor" },
    worker_context_fragment: fragment,
    worker_briefing_fragment: fragment,
  }).map(([kind, fields]) => ({ kind, id: kind, ...fields }));
  const plugins = [{ id: "tools", name: "Tools", capabilities }, { id: "off", enabled: false, capabilities }];
  box.project({ ...launching(reports()), plugins });
  await box.item("First");
  const { pluginCapabilities } = box.readJson((await box.ok("automation", "run-once")).contextFile);

  const [{ capabilities: shown, ...plugin }, ...others] = pluginCapabilities;
  assert.deepEqual([plugin, others], [
    { pluginId: "tools", pluginName: "Tools", version: null, capabilityCount: 9 },
    [],
  ]);
  assert.deepEqual(shown, capabilities.map((each, index) => ({ ...shown[index], ...each })));
  assert.deepEqual([shown[0].targetAgents, shown[3].valueHint, shown[4].required], [[], null, false]);
  assert.deepEqual((await box.ok("automation", "agent-profiles")).pluginCapabilities, pluginCapabilities);
  await using client = connect(box);
  assert.deepEqual((await client.call("agent_profiles")).pluginCapabilities, pluginCapabilities);
});
