import assert from "node:assert/strict";
import { claimWorkItem } from "../../lib/backlog/claims/claims.ts";
import { updateWorkItem } from "../../lib/backlog/work-items.ts";
import { finishesWithin } from "../../lib/system/time.ts";
import { testServices } from "../support/services/providers.ts";
import { settings } from "../support/settings.ts";

const get = (box) => box.ok("work-item", "get", 1);
const WRITE = /^(POST|PUT|PATCH|DELETE) (?!.*search)/;

testServices("a claim and its end are noted on the item", async (box) => {
  await box.item("A", "--status", "ready");
  const { token } = await box.ok("work-item", "claim", 1, "--owner", "@all`\n/close");
  await box.ok("work-item", "claim", 1, "--token", token);
  await box.ok("work-item", "release", 1, "--token", token);
  const [claimed, ended, ...more] = (await get(box)).comments.map(({ body }) => body);
  assert.match(claimed, /^DevNexus: claimed by `@all \/close` until 2/);
  assert.deepEqual([ended, more], ["DevNexus: the claim has ended, and the status is ready again.", []]);
});

testServices("a claim that the service does not take leaves the item free", async (box, fake) => {
  await box.item("A", "--status", "ready");
  fake.fail(WRITE, { status: 502, stored: true, times: Infinity });
  await box.refused("tracker_unavailable", "work-item", "claim", 1);
  fake.recover();
  const { workItem } = await get(box);
  assert.deepEqual([workItem.status, workItem.claim], ["ready", null]);
  assert.equal((await box.ok("automation", "eligible-work")).eligibleWorkItemCount, 1);
  assert((await box.ok("work-item", "claim", 1)).claimed);
});

testServices("a slow return of a lapsed claim cannot undo the next claim", async (box, fake) => {
  await box.item("A", "--status", "ready");
  await box.item("B");
  await box.ok("work-item", "claim", 1, "--lease-ms", 1000);
  box.now = new Date(Date.now() + 5000);
  const [arrived, released] = [Promise.withResolvers(), Promise.withResolvers()];
  fake.beforeRequest = ({ method }) => {
    if (method === "GET") return;
    fake.beforeRequest = undefined;
    arrived.resolve();
    return released.promise;
  };
  await box.workspace(async (workspace) => {
    const returning = updateWorkItem(workspace, { id: "2", title: "Any write settles claims" });
    await arrived.promise;
    const claiming = claimWorkItem(workspace, { id: "1", owner: "next" });
    await finishesWithin(claiming, 300);
    released.resolve();
    await Promise.all([returning, claiming]);
  });
  const { workItem } = await get(box);
  assert.deepEqual([workItem.status, workItem.claim.owner], ["in_progress", "next"]);
}, /GitLab/);

testServices("of racing processes one gets the item, even after one died in its turn", async (box, fake) => {
  await box.item("A", "--status", "ready");
  await box.workspace(({ store }) =>
    settings.put(store, "turn:core:github-1", { token: "dead", expiresAt: new Date().toISOString() })
  );
  const results = await Promise.all([1, 2, 3].map(() => box.spawn("work-item", "claim", 1, "--json").json()));
  assert.deepEqual(results.map(({ claimed }) => claimed).sort(), [false, false, true]);
  assert.deepEqual(fake.issues[0].labels, ["status:in_progress"]);
}, /GitHub/);
