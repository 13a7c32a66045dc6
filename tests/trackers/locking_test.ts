import assert from "node:assert/strict";
import { claimWorkItem } from "../../lib/backlog/claims/claims.ts";
import { updateWorkItem } from "../../lib/backlog/work-items.ts";
import { mutexes } from "../../lib/store/services/mutexes.ts";
import { finishesWithin } from "../../lib/system/time.ts";
import { component } from "../support/sandbox.ts";
import { testServices } from "../support/services/providers.ts";

const ITEM = "core:github-1";
const OTHERS = { token: "other", expiresAt: "9999-01-01T00:00:00.000Z" };

/** Gives the mutex to another process during the next request that follows the taking of it. */
function loseMutex(fake, store) {
  fake.beforeRequest = async () => {
    if (!await mutexes.get(store, ITEM)) return;
    fake.beforeRequest = undefined;
    await mutexes.put(store, ITEM, OTHERS);
  };
}

testServices("a process that has lost an item's mutex writes nothing more to the service", async (box, fake) => {
  await box.item("A", "--status", "ready");
  await box.workspace(async (workspace) => {
    const { store } = workspace;
    for (
      const change of [
        () => updateWorkItem(workspace, { id: "1", title: "Late" }),
        () => claimWorkItem(workspace, { id: "1" }),
      ]
    ) {
      fake.requests.length = 0;
      loseMutex(fake, store);
      await assert.rejects(change(), {
        code: "tracker_unavailable",
        message: /Another process took over core:github-1/,
      });
      assert.deepEqual(fake.requests.filter(({ method }) => method !== "GET"), []);
      assert.deepEqual(await mutexes.get(store, ITEM), OTHERS);
      await mutexes.delete(store, ITEM);
    }
  });
  assert((await box.ok("work-item", "claim", 1)).claimed);
}, /GitHub/);

testServices("a mutex that is lost while a write waits to be repeated stops that write", async (box, fake) => {
  await box.item("A");
  await box.workspace(async (workspace) => {
    fake.fail(/^PATCH/, { status: 502 });
    fake.beforeRequest = ({ method }) => method === "PATCH" && mutexes.put(workspace.store, ITEM, OTHERS);
    await assert.rejects(updateWorkItem(workspace, { id: "1", title: "Late" }), /Another process took over/);
  });
  assert.equal(fake.issues[0].title, "A");
}, /GitHub/);

testServices("a process that has lost a local item's mutex leaves the item as it is", async (box, fake) => {
  box.configure({ components: [component("core", { workTracking: fake.tracking }), component("addon")] });
  await box.item("Blocker");
  await box.item("Local", "--component", "addon");
  await box.workspace(async (workspace) => {
    fake.beforeRequest = () => mutexes.put(workspace.store, "addon:local-1", OTHERS);
    const update = updateWorkItem(workspace, { id: "addon:local-1", blockedBy: ["core:github-1"] });
    await assert.rejects(update, /Another process took over/);
  });
  assert.deepEqual((await box.ok("work-item", "get", "addon:local-1")).workItem.blockedBy, []);
}, /GitHub/);

testServices("Ctrl-C ends the wait for a mutex, but a free one can still be taken to clean up", async (box) => {
  await box.item("A");
  await box.workspace(async (workspace) => {
    await mutexes.put(workspace.store, ITEM, OTHERS);
    const update = () => updateWorkItem(workspace, { id: "1", title: "B" });
    const waiting = update();
    const hasEnded = await finishesWithin(waiting, 10_000);
    await mutexes.delete(workspace.store, ITEM);
    await assert.rejects(waiting, { code: "interrupted" });
    assert(hasEnded);
    assert.equal((await update()).title, "B");
  }, { signal: AbortSignal.abort() });
}, /GitHub/);

testServices("others can write while an import reads its blockers from a service", async (box, fake) => {
  box.configure({ components: [component("core", { workTracking: fake.tracking }), component("addon")] });
  await box.item("First");
  await box.item("Second", "--blocked-by", "1");
  const importing = (blocker) => {
    box.write("suite/items.json", JSON.stringify([{ title: "Waits", blockedBy: [blocker] }]));
    return ["work-item", "import", "items.json", "--component", "addon"];
  };
  const couldWrite = [];
  await box.workspace(async ({ store }) => {
    fake.beforeRequest = async () => {
      couldWrite.push(!couldWrite.includes(false) && await finishesWithin(mutexes.put(store, "any", OTHERS), 5000));
    };
    assert.match(await box.refused("unknown_item", ...importing("core:github-9")), /core:github-9/);
    assert.equal((await box.ok(...importing("core:github-2"))).created, 1);
  });
  assert.deepEqual([...new Set(couldWrite)], [true]);
  assert.deepEqual((await box.ok("work-item", "list", "--component", "addon")).workItems.map(({ id }) => id), [
    "local-1",
  ]);
}, /GitHub/);
