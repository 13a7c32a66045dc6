import assert from "node:assert/strict";
import { launching, recordCompleted } from "../support/agents.ts";
import { component, test } from "../support/sandbox.ts";

const CORE = "sources/core";

/** Lets `work` play the agent of one run, and returns what was checked of the commits that it reports. */
async function checked(box, work, ...flags) {
  await box.item("Work");
  const { runId } = await box.ok("automation", "current-agent", "adopt");
  const commits = work().flatMap((id) => ["--commit", id]);
  const { run } = await recordCompleted(box, runId, ...commits, ...flags);
  assert.equal(run.status, "completed", "the agent's status stands");
  return [run.evidence.verdict, ...run.evidence.commits.map(({ state }) => state)];
}

function onBranch(box, ...files) {
  box.git(CORE, "switch", "-qc", "topic");
  const commits = files.map((file) => box.commit(CORE, file));
  box.git(CORE, "switch", "-q", "main");
  return commits;
}

const INTEGRATED = ["--publication-type", "direct_integration"];

const CASES = {
  "no evidence": [() => [], ["unconfirmed"]],
  "a made-up id, a name, an option and a tree": [
    (box) => ["deadbeef", "HEAD", "main", "--all", (box.commit(CORE, "a"), box.git(CORE, "rev-parse", "HEAD^{tree}"))],
    ["contradicted", ...Array(5).fill("unknown")],
  ],
  "a commit that was there before": [(box) => [box.git(CORE, "rev-parse", "HEAD"), box.commit(CORE, "a")], [
    "contradicted",
    "preexisting",
    "landed",
  ]],
  "a new commit on a branch, by its short id": [(box) => [onBranch(box, "a")[0].slice(0, 8)], [
    "confirmed",
    "submitted",
  ]],
  "an empty commit on a branch": [(box) => {
    box.git(CORE, "switch", "-qc", "topic");
    box.git(CORE, "commit", "-qm", "Nothing", "--allow-empty");
    return [box.git(CORE, "rev-parse", "HEAD")];
  }, ["confirmed", "submitted"]],
  "a squashed branch, since deleted and changed again": [
    (box) => {
      const commits = onBranch(box, "a", "b");
      box.git(CORE, "merge", "-q", "--squash", "topic");
      box.git(CORE, "commit", "-qm", "Squashed");
      box.git(CORE, "branch", "-qD", "topic");
      box.commit(CORE, "a", "changed\n");
      return commits;
    },
    ["confirmed", "landed", "landed"],
    INTEGRATED,
  ],
  "a rebased branch": [
    (box) => {
      const commits = onBranch(box, "a", "b");
      box.commit(CORE, "other");
      box.git(CORE, "cherry-pick", ...commits);
      return commits;
    },
    ["confirmed", "landed", "landed"],
    INTEGRATED,
  ],
  "an integration that did not happen": [(box) => onBranch(box, "a"), ["contradicted", "submitted"], INTEGRATED],
  "an integration of nothing": [() => [], ["contradicted"], INTEGRATED],
  "an integration into another branch than was named": [
    (box) => [box.commit(CORE, "a")],
    ["contradicted", "landed"],
    [...INTEGRATED, "--publication-target-branch", "release"],
  ],
};

for (const [what, [work, expected, flags = []]] of Object.entries(CASES)) {
  test(`evidence for ${what}`, async (box) => {
    box.project(launching(null));
    assert.deepEqual(await checked(box, () => work(box), ...flags), expected);
  });
}

test("an old commit is preexisting on any branch, and on none", async (box) => {
  box.project(launching(null));
  box.env.GIT_COMMITTER_DATE = "2020-01-01T00:00:00Z";
  const [kept, dropped] = onBranch(box, "a", "b");
  box.git(CORE, "branch", "-f", "topic", kept);
  assert.deepEqual(await checked(box, () => [kept, dropped]), ["contradicted", "preexisting", "preexisting"]);
});

test("commits are found in each component, and judged by its target branch", async (box) => {
  box.project(launching(null, { publication: { targetBranch: "topic" } }));
  assert.deepEqual(await checked(box, () => [...onBranch(box, "a"), box.commit("sources/addon", "b")]), [
    "confirmed",
    "landed",
    "submitted",
  ]);
  const { report } = await box.ok("automation", "target-report");
  assert.deepEqual(report.componentProgress.map(({ commitIds }) => commitIds.length), [1, 1]);
});

test("status, runs and the report keep reported apart from checked", async (box) => {
  box.project(launching(null));
  await checked(box, () => ["deadbeef"]);
  for (const words of [["status"], ["automation", "runs"]]) {
    assert.match((await box.run(...words)).stdout, /REPORTED +CHECKED[^]*completed +contradicted/);
  }
  assert.match(
    (await box.run("automation", "target-report")).stdout,
    /Git contradicts[^]*Reported completed: Done\n.*Checked contradicted: deadbeef unknown/,
  );
});

test("two components in one repository are each judged by their own target branch", async (box) => {
  const part = (id) =>
    component(id, { sourceRoot: `sourcesRoot:core/${id}`, publication: { targetBranch: `${id}-work` } });
  box.project({ ...launching(null), components: [part("api"), part("web")] });
  for (const id of ["api", "web"]) box.commit(CORE, `${id}/first`);
  for (const id of ["api", "web"]) box.git(CORE, "branch", `${id}-work`);
  const on = (branch, file) => (box.git(CORE, "switch", "-q", branch), box.commit(CORE, file));
  const honest = () => [on("api-work", "api/a"), on("web-work", "web/a"), on("web-work", "shared")];
  const flags = [...INTEGRATED, "--publication-target-branch", "api-work"];
  assert.deepEqual(await checked(box, honest, ...flags), ["confirmed", "landed", "landed", "landed"]);
  const [{ evidence }] = (await box.ok("automation", "runs")).runs;
  assert.deepEqual(evidence.commits.map(({ componentId }) => componentId), ["api", "web", "web"]);
  assert.deepEqual(await checked(box, () => [on("api-work", "web/b")], ...flags), ["contradicted", "submitted"]);
});

const DAMAGES = {
  "a broken config": (box) => box.write(`${CORE}/.git/config`, "[broken"),
  "a damaged object": (box, id) => {
    const path = box.path(CORE, ".git/objects", id.slice(0, 2), id.slice(2));
    Deno.removeSync(path);
    box.write(path, "damaged");
  },
};

for (const [name, damage] of Object.entries(DAMAGES)) {
  test(`${name} is reported as a failure of Git, and not as an unknown commit`, async (box) => {
    box.project(launching(null));
    const work = () => onBranch(box, "a").map((id) => (damage(box, id), id));
    assert.deepEqual(await checked(box, work), ["unconfirmed"]);
    const [{ evidence }] = (await box.ok("automation", "runs")).runs;
    assert.match(evidence.checks[0].message, /could not be checked: git cat-file failed/);
    assert.match((await box.run("automation", "target-report")).stdout, /Git failed after the latest run/);
  });
}
