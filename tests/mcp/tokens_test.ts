import assert from "node:assert/strict";
import fc from "fast-check";
import { CORE_SKILLS } from "../../lib/agents/skills/core.ts";
import { shortContextOf } from "../../lib/automation/modes/short-context.ts";
import { loadProject } from "../../lib/project/project.ts";
import { scaffoldProject } from "../../lib/setup/scaffold/scaffold.ts";
import { component, test } from "../support/sandbox.ts";
import { sizeOf } from "./client.ts";
import { asLaunchedAgent, withPreset } from "./launched.ts";

/** Of the 8 KB, Claude Code takes this much to describe our folders. tests/real-agents/tokens.ts measures the whole. */
const CLAUDE_CODE_BYTES = 1500;

const importLongItems = (box, count) => {
  const item = { title: "A long title. ".repeat(70), description: "A long line.\n".repeat(300), status: "ready" };
  return box.ok("work-item", "import", "-", { stdin: JSON.stringify(Array(count).fill(item)) });
};

/** The bytes of each part of one cycle, without the text of the item that it takes. */
function cycle(box) {
  return asLaunchedAgent(box, async ({ client, env, server, prompt }) => {
    assert.equal(server.alwaysLoad, true);
    const hello = { protocolVersion: "2025-11-25", capabilities: {}, clientInfo: { name: "test", version: "1" } };
    const { instructions = "" } = (await client.request("initialize", hello)).result;
    const { tools } = (await client.request("tools/list")).result;
    for (const [name] of prompt.matchAll(/\b(work_item|worktree)_\w+/g)) {
      assert(tools.some((t) => t.name === name), name);
    }
    assert(prompt.includes(`Read ${env.DEV_NEXUS_AGENT_SHORT_CONTEXT_FILE}:`));
    const context = box.read(env.DEV_NEXUS_AGENT_SHORT_CONTEXT_FILE);
    const [[id]] = JSON.parse(context).eligibleWorkItems;

    const claim = await client.call("work_item_claim", { id });
    const prepared = await client.call("worktree_prepare", { id });
    assert.doesNotMatch(prepared.briefing, /Read /, "no further file is to be read");
    box.commit(prepared.worktree.worktreePath, `${id}.txt`);
    const [check, merge] = [await client.call("worktree_check", { id }), await client.call("worktree_merge", { id })];
    assert.deepEqual([check.status, merge.status, merge.commitIds.length], ["passed", "merged", 1]);

    const { eligibleWorkItems, componentEligibleWorkItems } = box.readJson(env.DEV_NEXUS_AGENT_CONTEXT_FILE);
    const { title, description } = eligibleWorkItems[0];
    assert.deepEqual([claim.workItem.title, claim.workItem.description ?? null], [title, description]);
    assert.equal(componentEligibleWorkItems[0].workItems[0].description, description, "the context file has it all");
    const parts = {
      prompt,
      instructions,
      context,
      tools: JSON.stringify(tools.map(({ name, description, inputSchema }) => (
        { name: `mcp__dev_nexus__${name}`, description, input_schema: inputSchema }
      ))),
      skills: Object.entries(CORE_SKILLS).map(([id, text]) => `- ${id}:${text.match(/^description:(.*\n)/m)[1]}`).join(
        "",
      ),
      results: JSON.stringify([
        { ...claim, workItem: { ...claim.workItem, title: "", description: "" } },
        prepared,
        check,
        merge,
      ]),
    };
    return Object.fromEntries(Object.entries(parts).map(([name, text]) => [name, sizeOf(text)]));
  });
}

test("one item's cycle takes under 8 KB, and no more as the backlog grows", async (box) => {
  const config = withPreset({ verification: { focusedCommands: ["true"] }, selector: { limit: 100 } });
  box.project({ ...config, components: [component("core")] });
  box.write("suite/AGENTS.md", "The preset's program loads this by itself.\n");
  await scaffoldProject(box.host(), await loadProject(box.host(), box.root));
  const totals = [];
  for (const count of [1, 11, 300]) {
    await importLongItems(box, count);
    const parts = await cycle(box);
    totals.push(Object.values(parts).reduce((sum, bytes) => sum + bytes));
    assert(totals.at(-1) < 8000 - CLAUDE_CODE_BYTES, JSON.stringify(parts));
  }
  assert(totals[2] - totals[1] < 20, `only the ids may grow: ${totals}`);
});

Deno.test("the short context is under 6 KB whatever the items and notes, and says what it leaves out", () => {
  const text = fc.tuple(fc.constantFrom("a", '"', "😀", "長", "\u0001"), fc.oneof(fc.nat(10), fc.nat(9000)))
    .map(([unit, count]) => unit.repeat(count));
  fc.assert(
    fc.property(fc.array(text, { maxLength: 30, size: "max" }), text, text, (titles, objective, notes) => {
      const items = titles.map((title, index) => ({
        componentId: "core",
        id: `local-${index}`,
        title,
        description: title,
      }));
      const target = { objective, stateMarkdown: notes, stateExists: true, statePath: "/project/notes.md" };
      const line = shortContextOf({ components: [{}, {}] }, target, { items, more: false });
      assert(sizeOf(line) < 6000);
      const { eligibleWorkItems, omitted = [], ...shown } = JSON.parse(line);
      assert.deepEqual(eligibleWorkItems.map(([id]) => id), items.slice(0, 10).map(({ id }) => `core:${id}`));
      for (const [index, [, title]] of eligibleWorkItems.entries()) {
        assert(title === titles[index] || title.length > 5 && title.endsWith("…") && title.isWellFormed());
      }
      assert.deepEqual(
        [/More items/, /objective is cut/, /notes are cut/].map((note) => note.test(omitted.join())),
        [items.length > 10, (shown.objective ?? "") !== objective, (shown.notes ?? "") !== notes],
      );
    }),
    { seed: 7, numRuns: 60 },
  );
});
