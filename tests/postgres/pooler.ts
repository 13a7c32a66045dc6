import assert from "node:assert/strict";
import { POSTGRES_MIGRATIONS } from "../../lib/store/postgres/schema.ts";
import { leasesOf } from "../../lib/store/runs/leases.ts";
import { allRunLocks } from "../../lib/store/runs/locks.ts";
import { finishesWithin } from "../../lib/system/time.ts";
import { launching } from "../support/agents.ts";
import { fillProject, visibleRecords } from "../support/records.ts";
import { settings } from "../support/settings.ts";
import { serverTest } from "./support/hosts.ts";
import { PGBOUNCERS, startPooler } from "./support/pooler.ts";

for (const [name, program] of Object.entries(PGBOUNCERS)) {
  serverTest(`${name}: projects that share one server connection keep to their own records`, async (box) => {
    await startPooler(box, program, { connections: 1 });
    box.project(launching(null));
    await box.item("Work");
    await box.ok("automation", "current-agent", "adopt", "--run-id", "live");
    const [suite, other] = [await box.database.open(), await box.database.open({ projectId: "other" })];
    try {
      await settings.put(suite, "owner", "suite");
      await settings.put(other, "owner", "other");
      for (const [store, id] of [[suite, "suite"], [other, "other"]]) {
        assert.equal(await settings.get(store, "owner"), id);
        assert.equal(await store.snapshot((store) => settings.get(store, "owner")), id);
      }
      const [lock] = await allRunLocks(suite);
      const renewedIn = (store) => leasesOf(store).renew(store, lock);
      assert.deepEqual([await renewedIn(suite), await renewedIn(other)], [true, false]);

      // A write is noticed although no notification passes the pooler.
      const stamp = await suite.changeStamp();
      await box.item("More");
      assert(await finishesWithin(suite.server.nextChange(60_000), 30_000));
      assert.notEqual(await suite.changeStamp(), stamp);

      const leftBehind = await box.database.query(
        `SELECT name FROM pg_settings WHERE source = 'session'
           AND name IN ('search_path', 'jit', 'lock_timeout', 'idle_in_transaction_session_timeout')
         UNION ALL SELECT pg_listening_channels() UNION ALL SELECT name FROM pg_prepared_statements
         UNION ALL SELECT locktype FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()`,
      );
      assert.deepEqual(leftBehind, []);
    } finally {
      await Promise.all([suite.close(), other.close()]);
    }
  });

  serverTest(
    `${name}: hosts upgrade together, run, back up and time out over several server connections`,
    async (box) => {
      await startPooler(box, program, { connections: 3 });
      await (await box.database.open({ projectId: "a", migrations: POSTGRES_MIGRATIONS.slice(0, 1) })).close();
      const stores = await Promise.all(
        ["a", "b", "a", "b", "a", "b"].map((projectId) => box.database.open({ projectId })),
      );
      await Promise.all(stores.map((store, n) => settings.put(store, `n${n}`, n)));
      assert.deepEqual([await settings.list(stores[0]), await settings.list(stores[1])], [[0, 2, 4], [1, 3, 5]]);

      const frozen = await box.database.open({ projectId: "a", frozenAfterMs: 300 });
      const late = frozen.transaction((store) =>
        settings.put(store, "n0", "late").finally(() => settings.put(stores[0], "n0", 6))
      );
      await assert.rejects(late, { code: /^store_(unreachable|uncertain)$/ });
      assert.equal(await settings.get(frozen, "n0"), 6);
      await Promise.all([frozen, ...stores].map((store) => store.close()));

      await fillProject(box);
      const before = await visibleRecords(box);
      await box.ok("store", "migrate", "--to", "sqlite");
      await box.ok("store", "migrate", "--to", "postgres");
      assert.deepEqual(await visibleRecords(box), before);
    },
  );

  serverTest(`${name}: a rejected start-up option, password or database is no outage`, async (box) => {
    await startPooler(box, program, { connections: 1 });
    box.project();
    const { url } = box.database;
    for (
      const [faulty, cause] of [
        [`${url}&options=-c%20work_mem%3D8MB`, /unsupported startup parameter.*PGOPTIONS/],
        [url.replace("%2F", "x"), /authentication failed/],
        [url.replace("/test_", "/absent_"), /no such database/],
      ]
    ) {
      box.env.DEV_NEXUS_DATABASE_URL = faulty;
      assert.match(await box.refused("store_refused", "status"), cause);
    }
  });
}
