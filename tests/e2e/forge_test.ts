import assert from "node:assert/strict";
import { launching, reports } from "../support/agents.ts";
import { statusOf } from "../support/branches.ts";
import { FORGES, projectOnForge } from "../support/forges.ts";
import { NEWEST } from "../support/requests.ts";
import { test } from "../support/sandbox.ts";

/** It corrects only what its briefing tells it of. */
const AGENT = `set -e
id=$DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS
dev-nexus work-item claim "$id"
prepared=$(dev-nexus worktree prepare --work-item "$id" --json)
field() { printf %s "$prepared" | sed 's/.*"'$1'":"\\([^"]*\\)".*/\\1/'; }
cd "$(field worktreePath)"
briefing=$(field briefingPath)
if grep -q 'from lead .* on a.txt:3' "$briefing" && grep -q 'Call it a lexer' "$briefing"; then echo lexer >> a.txt
elif grep -q 'expected a semicolon' "$briefing"; then echo semicolon >> a.txt
else echo "$id" >> a.txt
fi
git add a.txt
git commit --quiet --message "Do $id"
dev-nexus publication request
${reports()}
`;

function start(box, provider) {
  const setting = projectOnForge(box, provider);
  const more = { selector: { statuses: ["ready"] }, review: { maxRounds: 2 } };
  setting.configure({}, launching(`sh ${box.write("agent.sh", AGENT)}`, more).automation);
  const run = async () => (await box.ok("run")).runs.map(({ status }) => status);
  return { ...setting, run };
}

const FAILURE = { conclusion: "failure", log: "compiling\nerror: expected a semicolon\n" };

for (const provider of FORGES) {
  test(`${provider}: issue, request, failed check, fix, review remark, fix, squash merge, closed issue`, async (box) => {
    const { forge, remote, tipOf, run } = start(box, provider);
    const textAt = (commit) => box.git(remote, "show", `${commit}:a.txt`);
    forge.ci = (commit) => ({ tests: textAt(commit).includes("semicolon") ? "success" : FAILURE });
    const { id } = await box.item("Write the lexer", "--status", "ready");

    assert.deepEqual(await run(), ["completed", "completed"]);
    const [pull] = forge.pulls;
    assert.deepEqual([pull.title, textAt(pull.branch)], ["Write the lexer", `${id}\nsemicolon`]);
    assert.deepEqual([await run(), await statusOf(box, id)], [[], "in_progress"]);

    const thread = forge.startThread(NEWEST, "lead", "Call it a lexer", { path: "a.txt", line: 3 });
    assert.deepEqual(await run(), ["completed"]);
    assert.deepEqual([thread.isResolved, thread.comments.length, forge.pulls.length], [false, 2, 1]);
    assert.match(thread.comments[1].body, new RegExp(`${tipOf(pull.branch)} has been pushed.*changes this file`));

    forge.squashMerge(NEWEST);
    assert.deepEqual([await run(), await statusOf(box, id)], [[], "done"]);
    assert.equal(box.git("sources/core", "show", "origin/main:a.txt"), `${id}\nsemicolon\nlexer`);
    assert.deepEqual((await box.ok("status")).attention, []);
    const { change, feedback } = await box.ok("work-item", "get", id);
    assert.deepEqual([change.state, feedback.length], ["accepted", 2]);
  });
}

test("a check that never passes stops after its rounds, and a person is told", async (box) => {
  const { forge, run } = start(box, "github");
  forge.ci = () => ({ tests: FAILURE });
  const { id } = await box.item("Write the lexer", "--status", "ready");
  assert.equal((await run()).length, 3);
  const { stdout } = await box.run("run");
  assert.match(stdout, /has used its rounds, and has 1 failed check/);
  const { workItem, attempts } = await box.ok("work-item", "get", id);
  assert.deepEqual([workItem.status, attempts.length, forge.pulls.length], ["in_progress", 3, 1]);
});
