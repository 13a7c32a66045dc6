import assert from "node:assert/strict";
import { isAlive, launching, pidIn } from "../support/agents.ts";
import { PROGRAM, test, until } from "../support/sandbox.ts";
import { connect } from "./client.ts";
import { sdkClient } from "./sdk-client.ts";

const TARGET = "dev-nexus/work";

/** A project with one item, whose worktree holds a commit. */
async function withWork(box, check = "true") {
  box.project(launching("true", {
    publication: { strategy: "local_only", targetBranch: TARGET },
    verification: { focusedCommands: [check] },
  }));
  await box.item("First");
  const { worktreePath } = (await box.ok("worktree", "prepare", "--work-item", "local-1")).worktree;
  return { worktreePath, commit: box.commit(worktreePath, "work.txt") };
}

test("the core tools take an item from the backlog to the target branch", async (box) => {
  box.project(launching("true", { publication: { strategy: "local_only", targetBranch: TARGET } }));
  await box.item("First", "--component", "addon");
  await using client = connect(box, { tools: "core" });
  const [{ componentId, workItems: [{ id }] }] = (await client.call("eligible_work")).components;
  assert((await client.call("work_item_claim", { componentId, id })).claimed);
  const { worktree } = await client.call("worktree_prepare", { componentId, workItemId: id });
  const commit = box.commit(worktree.worktreePath, "work.txt");
  const scrap = box.write(`${worktree.worktreePath}/scrap`, "");
  assert.match(JSON.stringify(await client.attempt("worktree_merge", { name: id })), /add keep=true to merge/);
  Deno.removeSync(scrap);
  await client.call("worktree_merge", { name: id });
  assert.equal(box.git("sources/addon", "rev-parse", TARGET), commit);
  assert.equal((await client.call("work_item_get", { componentId, id })).workItem.status, "done");
});

test("a removal that would lose work is refused in the tool's own terms, and a forced one can be undone", async (box) => {
  const { worktreePath, commit } = await withWork(box);
  await using client = connect(box);
  const refusal = await client.attempt("worktree_remove", { name: "local-1" });
  assert.match(refusal.hint, /add force=true.*worktree_restore/);
  assert.doesNotMatch(refusal.hint, /--force|dev-nexus worktree/);
  await client.call("worktree_remove", { name: "local-1", force: true });
  assert.deepEqual((await client.call("worktree_list")).worktrees, []);
  await client.call("worktree_restore", { name: "local-1" });
  assert.equal(box.git(worktreePath, "rev-parse", "HEAD"), commit);

  const { worktree } = await client.call("worktree_prepare", { topic: "from head", baseRef: null });
  assert.equal(worktree.baseRef, null);
});

test("the core tools hand work over for review, and push its branch", async (box) => {
  const { commit } = await withWork(box);
  box.configure(launching("true", { publication: { strategy: "review_handoff", push: true } }));
  box.git(".", "clone", "--quiet", "--bare", "--single-branch", "sources/core", "remote.git");
  box.git("sources/core", "remote", "add", "origin", box.path("remote.git"));
  await using client = connect(box, { tools: "core" });
  const { record, awaitsReview } = await client.call("coordination_handoff", {
    workItemId: "local-1",
    status: "ready",
  });
  assert(awaitsReview);
  await client.call("publication_push", { workItemId: "local-1" });
  assert.equal(box.git("remote.git", "rev-parse", record.branch), commit);
});

test("a server that was started in a worktree still knows its project once that worktree is gone", async (box) => {
  const { worktreePath } = await withWork(box);
  await using client = await sdkClient(box, [...PROGRAM, "mcp-stdio"], worktreePath);
  await client.call("worktree_merge", { name: "local-1" });
  assert(!box.exists(worktreePath));
  assert.equal((await client.call("work_item_get", { id: "local-1" })).workItem?.status, "done");
  assert.equal((await client.call("worktree_prepare", { topic: "next" })).ok, true);
});

for (const how of ["cancels", "goes"]) {
  test(`when the client ${how} during a merge, the check is ended and nothing lands`, async (box) => {
    const { commit } = await withWork(box, `echo $$ > ${box.path("pid")}; exec sleep 600`);
    let pid;
    {
      await using client = connect(box);
      client.request("tools/call", { name: "worktree_merge", arguments: { name: "local-1" } });
      pid = await pidIn(box, "pid");
      await client.call("work_item_comment", { id: "local-1", body: "A slow call holds up no other" });
      if (how === "cancels") {
        client.write('{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":1}}\n');
        await until(async () => !await isAlive(box, pid));
      }
    }
    assert(!await isAlive(box, pid));
    assert.doesNotMatch(box.git("sources/core", "branch", "--contains", commit), /dev-nexus\/work/);
  });
}
