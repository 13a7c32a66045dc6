// Runs tests on a throwaway PostgreSQL cluster: the store's own, or those whose paths and flags are given.

import { signalChild } from "../lib/system/programs.ts";
import { Cluster } from "./cluster.ts";

const ON_BOTH_ENGINES = ["tests/store", "tests/backlog", "tests/automation/concurrency_test.ts"];
/** Their names do not end in `_test.ts`, which keeps them out of `deno task test`. */
const ON_POSTGRES_ONLY = [...Deno.readDirSync("tests/postgres")].filter(({ isFile }) => isFile)
  .map(({ name }) => `tests/postgres/${name}`).sort();

async function run(args: string[]): Promise<number> {
  await using cluster = await Cluster.create(["fsync = off", "max_connections = 200"]);
  // Ctrl-C reaches the tests too. This process stays, to remove the cluster.
  Deno.addSignalListener("SIGINT", () => {});
  const tests = new Deno.Command(Deno.execPath(), {
    args: ["test", "-P=cli", "--no-check", ...args],
    env: { DEV_NEXUS_TEST_SERVER_URL: cluster.url },
  }).spawn();
  Deno.addSignalListener("SIGTERM", () => signalChild(tests));
  return (await tests.status).code;
}

Deno.exit(await run(Deno.args.length > 0 ? Deno.args : [...ON_BOTH_ENGINES, ...ON_POSTGRES_ONLY]));
