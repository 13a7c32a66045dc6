import assert from "node:assert/strict";
import { launching, reports } from "../support/agents.ts";
import { statusOf } from "../support/branches.ts";
import { projectOnForge } from "../support/forges.ts";
import { test } from "../support/sandbox.ts";

const AGENT = `set -e
id=$DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS
dev-nexus work-item claim "$id"
cd "$(dev-nexus worktree prepare --work-item "$id" --json | sed 's/.*"worktreePath":"\\([^"]*\\)".*/\\1/')"
echo done > "$id.txt"
git add "$id.txt"
git commit --quiet --message "Do $id"
dev-nexus coordination handoff "$id" --status ready --verification "It builds"
dev-nexus publication request
${reports()}
`;

test("an issue goes through a run, a push and a pull request to being closed, and the next builds on it", async (box) => {
  const { service: github, forge, remote, tipOf, configure } = projectOnForge(box, "github");
  configure({}, launching(`sh ${box.write("agent.sh", AGENT)}`, { selector: { statuses: ["ready"] } }).automation);
  const lexer = await box.item("Write the lexer", "--status", "ready");
  const parser = await box.item("Write the parser", "--status", "ready", "--blocked-by", lexer.id);
  const run = async () => (await box.ok("run")).runs.map(({ status }) => status);

  assert.deepEqual(await run(), ["completed"]);
  const [pull] = forge.pulls;
  assert.deepEqual([pull.title, pull.target, pull.head], ["Write the lexer", "main", tipOf(`codex/core/${lexer.id}`)]);
  assert.match(pull.body, /Closes #1\n[^]*Do github-1[^]*It builds/);
  assert.deepEqual([await run(), await statusOf(box, lexer.id)], [[], "in_progress"]);

  box.git(".", "clone", "--quiet", remote, "reviewer");
  box.git("reviewer", "merge", "--quiet", "--squash", `origin/${pull.branch}`);
  box.git("reviewer", "commit", "--quiet", "--message", pull.title);
  box.git("reviewer", "push", "--quiet", "origin", "main", `:${pull.branch}`);
  pull.state = "merged";

  assert.deepEqual(await run(), ["completed"]);
  assert.equal(github.sent(/^PATCH .*issues\/1$/).at(-1).body.state, "closed");
  assert.deepEqual([await statusOf(box, lexer.id), await statusOf(box, parser.id)], ["done", "in_progress"]);
  assert.equal(box.git(remote, "rev-parse", `${forge.pulls[1].branch}^`), tipOf("main"));
});
