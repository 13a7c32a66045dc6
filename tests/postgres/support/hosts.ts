import { schemaOf } from "../../../lib/store/postgres/schema.ts";
import { Cluster } from "../../../scripts/cluster.ts";
import { TestDatabase } from "../../support/database.ts";
import { Sandbox, test } from "../../support/sandbox.ts";

export const serverTest = (name, body) => test(name, body, { onServer: true });

/** A test with a cluster of its own, which it may stop. `checkout(config)` makes one more host's folders. */
export function clusterTest(name, body, { settings = [], prepare = undefined } = {}) {
  Deno.test(name, async () => {
    await using cluster = await Cluster.create(["fsync = off", ...settings], prepare);
    const database = await TestDatabase.create(cluster.url);
    const boxes = [];
    function checkout(config) {
      const box = new Sandbox();
      boxes.push(box);
      box.env.DEV_NEXUS_DATABASE_URL = database.url;
      box.project(config);
      return box;
    }
    try {
      await body({ cluster, database, checkout });
    } finally {
      for (const box of boxes) await box.close();
    }
  });
}

/** The last argument of a command that runs as another machine. */
export const on = (name, more = {}) => ({ hostname: () => name, ...more });

/** Sets the database's clock a day on, which outlasts every lease. No host's own clock moves. */
export async function outlastLeases(database) {
  const tomorrow = `(clock_timestamp() + interval '1 day') AT TIME ZONE 'UTC'`;
  await database.query(
    `CREATE OR REPLACE FUNCTION ${(await schemaOf("suite")).name}.store_clock() RETURNS TEXT LANGUAGE sql
     AS $$ SELECT to_char(${tomorrow}, 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') $$`,
  );
}
