import assert from "node:assert/strict";
import { prints, standIn, withProfiles } from "../agents/stand-ins.ts";
import { launching, recordCompleted, reports } from "../support/agents.ts";
import { test } from "../support/sandbox.ts";

const CORE = "sources/core";
const attention = async (box) => (await box.ok("status")).attention;
const restore = (box, { remedy }) => box.ok("automation", "restore-checkout", remedy.split(" ").at(-1));

const toolUse = (name, file_path) => ({
  type: "assistant",
  message: { id: name, content: [{ type: "tool_use", name, input: { file_path } }] },
});

test("a file that the agent's events say it edited is reported, and one that it only read is the user's", async (box) => {
  box.project();
  await box.item("Work");
  const [edited, read] = [box.path(CORE, "README.md"), box.path(CORE, "mine.txt")];
  const events = {
    claude: [toolUse("Edit", edited), toolUse("Read", read)],
    codex: [{ type: "item.completed", item: { type: "file_change", changes: [{ path: edited, kind: "update" }] } }],
    opencode: [["write", edited], ["read", read]]
      .map(([tool, filePath]) => ({ type: "tool_use", part: { tool, state: { input: { filePath } } } })),
    copilot: [["apply_patch", `*** Begin Patch\n*** Update File: ${edited}\n`], ["view", { path: read }]]
      .map(([toolName, input]) => ({ type: "tool.execution_start", data: { toolName, arguments: input } })),
  };
  for (const [name, its] of Object.entries(events)) {
    box.configure(withProfiles([name]));
    standIn(box, name, `echo ${name} > '${edited}'; echo ${name} > '${read}'`, prints(...its), reports());
    await box.ok("automation", "resume");
    await box.ok("automation", "run-once");
    const entry = (await attention(box)).find(({ kind }) => kind === "checkout_changed");
    assert.match(entry.summary, /the agent changed or deleted README.md\.$/);
    await restore(box, entry);
    assert.deepEqual([box.read(edited), box.read(read)], ["README.md\n", `${name}\n`]);
  }
});

/** Adopts a run whose agent claims a new item, does `work` and sets the item to `status`. */
async function runWith(box, status, work) {
  const { id } = await box.item("Work", "--status", "ready");
  const { runId, environment } = await box.ok("automation", "current-agent", "adopt");
  const agent = (...args) => box.ok(...args, { env: { ...box.env, ...environment } });
  await agent("work-item", "claim", id);
  await work(async () => (await agent("worktree", "prepare", "--work-item", id)).worktree.worktreePath);
  await agent("work-item", "update", id, "--status", status);
  await recordCompleted(box, runId);
  return (await attention(box)).filter(({ kind }) => kind === "checkout_changed");
}

test("success with no work to show, while the checkout changed, is reported", async (box) => {
  box.project(launching("true"));
  box.write(`${CORE}/draft`, "mine");
  const [entry] = await runWith(box, "done", () => {
    box.write(`${CORE}/README.md`, "edited");
    box.write(`${CORE}/new`, "added");
    Deno.removeSync(box.path(CORE, "draft"));
  });
  assert.match(entry.summary, /no work to show[^]*README.md, draft,? (and )?new/);
  await restore(box, entry);
  assert.deepEqual([box.git(CORE, "status", "--short"), box.read(`${CORE}/draft`)], ["?? draft", "mine"]);

  const userEdits = () => box.write(`${CORE}/draft`, crypto.randomUUID());
  assert.deepEqual(await runWith(box, "done", () => {}), []);
  assert.deepEqual(await runWith(box, "wont_do", userEdits), []);
  assert.deepEqual(await runWith(box, "done", async (prepare) => userEdits() && box.commit(await prepare(), "a")), []);
  assert.deepEqual(await runWith(box, "done", () => userEdits() && box.commit(CORE, "by hand")), []);
});

test("a checkout that could not be saved is on the list until that is dismissed", async (box) => {
  box.project(launching("true"));
  box.write(`${CORE}/draft`, "mine");
  // No ref can be made below a file.
  box.git(CORE, "update-ref", "refs/dev-nexus/checkouts", "HEAD");
  const [{ id, summary }] = await runWith(box, "done", () => {});
  assert.match(summary, /not known whether the run .*\n.*could not be saved before the run/);
  assert.deepEqual((await box.ok("automation", "dismiss", id)).attention, []);
});
