// Runs tests on a throwaway PostgreSQL cluster: the store's own, or those whose paths and flags are given.

import $ from "dax";
import { Cluster } from "./cluster.ts";
import { runTests } from "./deno.ts";

const ON_BOTH_ENGINES = [
  "tests/store",
  "tests/backlog",
  "tests/automation/concurrency_test.ts",
  "tests/automation/parallel_test.ts",
];
/** Their names do not end in `_test.ts`, which keeps them out of `deno task test`. */
const ON_POSTGRES_ONLY = [...$.path("tests/postgres").readDirFilePathsSync()].map(String).sort();

await using cluster = await Cluster.create(["fsync = off", "max_connections = 200"]);
const args = Deno.args.length > 0 ? Deno.args : [...ON_BOTH_ENGINES, ...ON_POSTGRES_ONLY];
Deno.exitCode = await runTests(args, { DEV_NEXUS_TEST_SERVER_URL: cluster.url });
