import assert from "node:assert/strict";
import { launching } from "../support/agents.ts";
import { notifying, receiver } from "../support/notifications.ts";
import { Sandbox } from "../support/sandbox.ts";
import { serverTest } from "./support/hosts.ts";

serverTest(
  "two hosts that loop at once tell a shared target each entry once, and a target of their own all",
  async (box) => {
    await using shared = receiver();
    await using own = receiver();
    const other = new Sandbox();
    try {
      other.env.DEV_NEXUS_DATABASE_URL = box.database.url;
      for (const each of [box, other]) each.project(launching("true"));
      notifying(box, { url: shared.url });
      notifying(other, { url: shared.url }, { url: own.url });
      for (let n = 0; n < 10; n++) await box.item(`Stuck ${n}`, "--status", "blocked");
      const loop = () => Promise.all([box, other].map((each) => each.spawn("run", "--json").json()));
      const [{ attention }] = await loop();
      await loop();
      for (const target of [shared, own]) {
        const sent = target.received.flatMap(({ body }) => JSON.parse(body).attention).map(({ id }) => id);
        assert.deepEqual([sent.length, sent.sort()], [10, attention.map(({ id }) => id).sort()]);
      }
    } finally {
      await other.close();
    }
  },
);
