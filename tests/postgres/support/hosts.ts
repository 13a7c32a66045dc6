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
