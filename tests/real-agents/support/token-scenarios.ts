// The scenarios of tokens.ts. Each does one task twice, with and without DevNexus, and compares what the model is sent.

import assert from "node:assert/strict";
import { sizeOf } from "../../mcp/client.ts";
import { agent, box, nexus, runScenario, startProject, worktreeIn } from "./harness.ts";

const LIMIT = 8000;
const WORK = "echo hello > greeting.txt && git add greeting.txt && git commit --quiet -m Greet";

const textsOf = (content) =>
  typeof content === "string" ? [content] : content.flatMap((block) => textsOf(block.text ?? block.content ?? []));

/** All that the model has been sent by its last request, which repeats the conversation. Its own words are left out. */
function received(model) {
  const { system, tools, messages } = JSON.parse(model.requests.at(-1));
  const told = messages.filter(({ role }) => role !== "assistant").flatMap(({ content }) => textsOf(content));
  return [...textsOf(system), ...tools.map((tool) => JSON.stringify(tool)), ...told].join("\n");
}

/**
 * Claude Code describes its sandbox in some 10 KB, with or without DevNexus. So the launch to compare with has the
 * sandbox too, and `plain` shows what that costs.
 */
async function withoutDevNexus(model, task, settings) {
  const cwd = box.repository(`my.${settings.sandbox ? "box" : "own"}`);
  for (const file of ["AGENTS.md", "CLAUDE.md"]) box.commit(cwd, file, box.read(`my.app/${file}`));
  model.steps = [{ shell: WORK }, { text: "Done." }];
  const flags = ["--permission-mode", "acceptEdits", "--settings", JSON.stringify(settings), "--allowedTools", "Bash"];
  const { code, stderr } = await box.start([agent, "--print", task, ...flags], { cwd }).ended;
  assert.equal(code, 0, stderr);
  assert.equal(box.git(cwd, "show", "HEAD:greeting.txt"), "hello");
  assert.doesNotMatch(received(model), /DevNexus|dev_nexus/);
  return received(model);
}

/** Does all that the prompt and the results ask for. */
async function withDevNexus(model) {
  const fileIn = (request, name) => request.match(new RegExp(`/[^\\s"\\\\]+/${name}\\.json`))[0];
  model.steps = [
    (request) => ({ shell: `cat ${fileIn(request, "short-context")}` }),
    { tool: "work_item_claim", input: { id: "local-1" } },
    { tool: "worktree_prepare", input: { id: "local-1" } },
    (request) => ({ shell: `cd ${worktreeIn(request)} && ${WORK}` }),
    { tool: "worktree_check", input: { workItemId: "local-1" } },
    { tool: "worktree_merge", input: { id: "local-1" } },
    (request) => ({
      file: fileIn(request, "result"),
      content: JSON.stringify({
        status: "completed",
        summary: "Greeted",
        commitIds: [request.match(/commitIds\W+(\w{40})/)[1]],
      }),
    }),
    { text: "Done." },
  ];
  const { runs: [{ status, run }] } = await nexus("run", "--max-ticks", "1");
  assert.deepEqual([status, run.evidence.verdict], ["completed", "confirmed"]);
  const text = received(model);
  assert.match(text, /"status":"passed","summary":"The checks pass/);
  assert.doesNotMatch(text, /briefing\.md|Read first/, "it is told to read no further file");
  return text;
}

async function compare(model) {
  const { title, description } = (await nexus("work-item", "get", "local-1")).workItem;
  const task = `${title}\n${description ?? ""}`;
  const ours = await withDevNexus(model);
  const sandboxed = await withoutDevNexus(model, task, { sandbox: { enabled: true, allowUnsandboxedCommands: false } });
  const plain = await withoutDevNexus(model, task, {});
  const added = sizeOf(ours) - sizeOf(sandboxed);
  const figures = `DevNexus adds ${added} bytes, and Claude Code's sandbox ${sizeOf(sandboxed) - sizeOf(plain)}.`;
  assert(added > 3000 && added < LIMIT, figures);
}

await runScenario({
  async oneItem() {
    const [model] = await startProject(agent);
    await compare(model);
    const { tools } = JSON.parse(model.requests[0]);
    const ours = tools.filter(({ name }) => name.startsWith("mcp__dev_nexus__"));
    assert.deepEqual(ours.filter((tool) => tool.defer_loading), []);
    const mentioned = new Set(model.requests[0].match(/\b(work_item|worktree)_[a-z_]+|mcp__dev_nexus__\w+/g));
    assert(mentioned.size > 5);
    for (const name of mentioned) assert(ours.some((tool) => tool.name.endsWith(name)), `${name} is not loaded`);
  },

  async longBacklog() {
    const [model] = await startProject(agent);
    const items = Array.from({ length: 200 }, (_, index) => ({
      title: `Item ${index} ${"has a long title ".repeat(50)}`,
      description: "This line makes the description long.\n".repeat(300),
      labels: ["one", "two", "three"],
      status: "ready",
    }));
    await box.ok("work-item", "import", "-", { stdin: JSON.stringify(items) });
    const description = "Greet the user in a file of its own. ".repeat(100);
    await box.ok("work-item", "update", "local-1", "--description", description);
    await compare(model);
  },
});
