import assert from "node:assert/strict";
import { mutexes } from "../../lib/store/services/mutexes.ts";
import { standIn } from "../agents/stand-ins.ts";
import { launching, reports } from "../support/agents.ts";
import { FORGES, projectOnForge } from "../support/forges.ts";
import { NEWEST, openRequest } from "../support/requests.ts";
import { test } from "../support/sandbox.ts";

// Launchers and agents are real processes here.

/** It takes the first item that it can claim, and adds to that item's file each `Add WORD` that its briefing has. */
const AGENT = `set -e
for id in $(echo "$DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS" | tr , ' '); do dev-nexus work-item claim "$id" && break; id=; done
if [ -n "$id" ]; then
  prepared=$(dev-nexus worktree prepare --work-item "$id" --json)
  field() { printf %s "$prepared" | sed 's/.*"'$1'":"\\([^"]*\\)".*/\\1/'; }
  cd "$(field worktreePath)"
  touch "$id.txt"
  for word in $(sed -n 's/^>.*Add \\([a-z]*\\).*/\\1/p' "$(field briefingPath)"); do
    grep -q $word "$id.txt" || echo $word >> "$id.txt"
  done
  git add .
  git commit --quiet --message "Do $id" || true
  dev-nexus publication request
fi
${reports()}
`;

function start(box, provider, review = {}, agent = {}) {
  const setting = projectOnForge(box, provider);
  const more = { selector: { statuses: ["ready"] }, review: { maxRounds: 3, ...review }, agent };
  setting.configure({}, launching(`sh ${box.write("agent.sh", AGENT)}`, more).automation);
  const textOf = (id, commit) => box.git(setting.remote, "show", `${commit}:${id}.txt`);
  const fails = { conclusion: "failure", log: "Add semicolon\n" };
  setting.forge.ci = (commit, branch) => (
    { tests: textOf(branch.match(/git\w+-\d+/)[0], commit).includes("semicolon") ? "success" : fails }
  );
  const roundsOf = async (id) =>
    (await box.ok("work-item", "get", id)).comments.flatMap(({ body }) => body.match(/This is round \d/) ?? []).length;
  return { ...setting, textOf, roundsOf };
}

const OBJECTION = JSON.stringify({ verdict: "object", summary: "No.", objections: [{ text: "Add salt to the hash" }] });
const JUDGE = { profiles: [{ id: "second", executor: "judge", command: "judge" }] };

for (const provider of FORGES) {
  test(`${provider}: a kill at any write between a remark and its reply loses and doubles nothing`, async (box) => {
    const { service, forge, id, path, look, stuck, feedback } = await openRequest(box, provider, { maxRounds: 99 });
    /** Kills the command as its nth write arrives, which the forge still carries out. Returns whether it got there. */
    async function killedAt(nth, ...command) {
      const [before, child] = [service.writes.length, box.spawn(...command)];
      service.beforeRequest = async () => {
        if (service.writes.length - before === nth && child.isRunning) await (child.kill("SIGKILL"), child.ended);
      };
      const { signal } = await child.ended;
      service.beforeRequest = undefined;
      // The dead process may hold a mutex, and the test does not wait until that expires.
      for (const subject of [`core:${id}`, `the rounds of core:${id}`]) {
        await box.workspace(({ store }) => mutexes.delete(store, subject));
      }
      return signal === "SIGKILL";
    }
    let nth = 0;
    for (let wasKilled = true; wasKilled;) {
      const thread = forge.startThread(NEWEST, "lead", `Remark ${++nth}`);
      wasKilled = await killedAt(nth, "run", "--max-runs", 1);
      assert.deepEqual([await look(), (await feedback()).length], ["ready", nth]);
      box.commit(path, "a.txt", `${nth}\n`);
      if (await killedAt(nth, "publication", "request", "--work-item", id)) wasKilled = true;
      if (await look() === "ready") await box.ok("publication", "request", "--work-item", id);
      assert.deepEqual([await look(), await stuck(), thread.comments.length], ["in_progress", "", 2], `write ${nth}`);
    }
    assert(nth > 2 && forge.pulls.length === 1);
  });

  test(`${provider}: two launchers, one of them parallel, give each event one round`, async (box) => {
    const { forge, textOf, roundsOf } = start(box, provider, {}, { maxConcurrentRuns: 3 });
    const ids = [];
    for (const title of ["Lexer", "Parser"]) ids.push((await box.item(title, "--status", "ready")).id);
    async function runBoth() {
      const ended = await Promise.all([box.spawn("run", "--parallel", 2).ended, box.spawn("run").ended]);
      await box.ok("run");
      assert.doesNotMatch(ended.map(({ stderr }) => stderr).join(), /could not|not up to date/);
    }
    await runBoth();
    const threads = forge.pulls.map(({ number }) => forge.startThread(number, "lead", "Add comma"));
    await runBoth();
    for (const id of ids) {
      const { branch } = forge.pulls.find(({ branch }) => branch.includes(id));
      assert.deepEqual([textOf(id, branch), await roundsOf(id)], ["semicolon\ncomma", 2]);
    }
    assert.deepEqual([forge.pulls.length, ...threads.map(({ comments }) => comments.length)], [2, 2, 2]);
    assert.deepEqual((await box.ok("status")).attention, []);
  });
}

test("the reviewer agent and the forge share a round, and a confidential item's objections stay private", async (box) => {
  const { service, forge, textOf, roundsOf } = start(box, "gitlab", { reviewerProfileId: "second" }, JUDGE);
  const approval = JSON.stringify({ verdict: "approve", summary: "Yes" });
  standIn(box, "judge", `if grep -qs salt code/gitlab-1.txt; then echo '${approval}'; else echo '${OBJECTION}'; fi`);
  const { id } = await box.item("Passwords leak", "--status", "ready");
  service.issues[0].confidential = true;
  await box.run("run", "--max-runs", 1);
  const [pull] = forge.pulls;
  assert.match(pull.body, /Second opinion.*`objected`/);

  const thread = forge.startThread(NEWEST, "lead", "Add comma");
  assert.equal((await box.ok("run")).runs.length, 1);
  assert.deepEqual([textOf(id, pull.branch), await roundsOf(id)], ["salt\nsemicolon\ncomma", 1]);
  assert.deepEqual([thread.comments.length, (await box.ok("status")).attention], [2, []]);
  assert.match(pull.body, /Second opinion.*`approved`/);
  assert.doesNotMatch(JSON.stringify(service.sent(/^P.*merge_requests/).map(({ body }) => body)), /hash|Passwords/);
});

test("a reviewer agent that never approves and a check that never passes stop at the one limit", async (box) => {
  const { forge, roundsOf } = start(box, "github", { reviewerProfileId: "second", maxRounds: 2 }, JUDGE);
  standIn(box, "judge", `echo '${OBJECTION}'`);
  forge.ci = () => ({ tests: "failure" });
  const { id } = await box.item("Lexer", "--status", "ready");
  const launches = [(await box.json("run")).runs.length, (await box.json("run")).runs.length];
  assert.deepEqual([launches, await roundsOf(id)], [[3, 0], 2]);
  assert.deepEqual((await box.ok("status")).attention.map(({ kind }) => kind).sort(), ["review_stuck", "risky_change"]);
});

test("a request that is closed after the reviewer agent has objected is not opened again", async (box) => {
  const { forge } = start(box, "github", { reviewerProfileId: "second" }, JUDGE);
  standIn(box, "judge", `echo '${OBJECTION}'`);
  await box.item("Lexer", "--status", "ready");
  await box.run("run", "--max-runs", 1);
  forge.close(NEWEST);
  assert.deepEqual([(await box.json("run")).runs.length, forge.pulls.length], [0, 1]);
  assert.match(JSON.stringify((await box.ok("status")).attention), /closed unmerged/);
});
