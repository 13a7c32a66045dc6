import assert from "node:assert/strict";
import { routes } from "../../commands/routes.ts";
import { withDeclaredItemName } from "../../lib/mcp/item-names.ts";
import { loadTool } from "../../lib/mcp/tool.ts";
import { TOOLS } from "../../lib/mcp/tools.ts";
import { test } from "../support/sandbox.ts";
import { connect } from "./client.ts";

const FIELDS = ["id", "workItemId", "name"];

test("every tool that takes an item takes it as id, workItemId or name, and refuses two different ones", async (box) => {
  box.project();
  const tools = await Promise.all(Object.entries(TOOLS).map(([name, spec]) => loadTool(routes, name, spec)));
  const taking = tools.filter(({ input }) => FIELDS.some((field) => field in input.shape));
  assert(taking.length >= 18);
  await using client = connect(box);
  for (const tool of taking) {
    const declared = FIELDS.find((field) => field in tool.input.shape);
    for (const field of FIELDS) {
      const input = await box.workspace((open) => withDeclaredItemName(tool, { [field]: "local-1" }, () => open));
      assert.deepEqual(input, { [declared]: "local-1" }, `${tool.name} ${field}`);
    }
    assert.match(
      await client.refused("usage", tool.name, { id: "local-1", name: "local-2" }),
      /id is "local-1" and name is "local-2", which do not name the same item\. Give only one/,
    );
  }
});

test("names that are spelt differently agree if they mean one item", async (box) => {
  box.project();
  for (const component of ["core", "addon"]) await box.item(`In ${component}`, "--component", component);
  await using client = connect(box);
  const { worktree } = await client.call("worktree_prepare", { id: "addon:local-1" });
  const addon = [
    { workItemId: "addon:local-1" },
    { name: "local-1", componentId: "addon" },
    { id: 1, componentId: "addon", name: null },
    { id: "local-1", workItemId: "addon:1" },
    { name: worktree.name },
    { name: worktree.branchName, workItemId: "local-1" },
  ];
  for (const input of addon) {
    assert.equal((await client.call("work_item_get", input)).workItem.title, "In addon");
    assert.equal((await client.call("worktree_check", input)).worktree.name, worktree.name);
  }
  assert.equal((await client.call("work_item_get", { name: "local-1" })).workItem.title, "In core");

  const { name: topic } = (await client.call("worktree_prepare", { topic: "no item" })).worktree;
  const contradictions = [
    { id: "core:local-1", workItemId: "addon:local-1" },
    { id: "core:local-1", name: worktree.name },
    { id: "local-2", name: worktree.name },
    { id: "local-1", name: topic },
  ];
  for (const input of contradictions) {
    assert.match(await client.refused("usage", "worktree_remove", input), /do not name the same item/);
  }
  await client.refused("component_mismatch", "worktree_remove", { name: worktree.name, componentId: "core" });
  assert.match(await client.refused("usage", "worktree_check", { id: ["local-1"] }), /id must be a string/);
  assert.match(await client.refused("usage", "work_item_get", { name: "x", projectRoot: 7 }), /projectRoot/);

  await client.call("worktree_remove", { id: 1, componentId: "addon" });
  await client.call("worktree_restore", { name: worktree.name, workItemId: "addon:local-1" });
  const workItems = [{ workItemId: "local-1" }, { name: "local-2" }];
  const { record } = await client.call("target_cycle_record", { status: "started", workItems });
  assert.deepEqual(record.workItems.map(({ id }) => id), ["local-1", "local-2"]);
});
