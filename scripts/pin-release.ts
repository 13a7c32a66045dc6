// Records a built checkout of a release in tests/release/pinned/VERSION. See docs/releases.md.

import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { Cluster, postgresProgram } from "./cluster.ts";

const TESTS = fileURLToPath(new URL("../tests/release", import.meta.url));
/** Records name the host that wrote them, so the release runs in a namespace with this name. */
const HOST = "pinned-host";

async function pin(checkout: string): Promise<number> {
  const { version } = JSON.parse(Deno.readTextFileSync(join(checkout, "deno.json")));
  const folder = join(TESTS, "pinned", version);
  Deno.mkdirSync(join(TESTS, "pinned"), { recursive: true });
  // This fails if the release is already pinned, since its files must never be written again.
  Deno.mkdirSync(folder);
  let code = 1;
  try {
    await using cluster = await Cluster.create(["fsync = off"]);
    const recorder = [Deno.execPath(), "run", "-q", "-P=cli", "--no-check", join(TESTS, "recording", "main.ts")];
    const namespace = [...Deno.uid() === 0 ? [] : ["--map-root-user"], "--uts"];
    ({ code } = await new Deno.Command("unshare", {
      args: [...namespace, "sh", "-ec", `hostname ${HOST}; exec "$@"`, "sh", ...recorder, checkout, folder],
      env: { DEV_NEXUS_TEST_SERVER_URL: cluster.url, PG_DUMP: postgresProgram("pg_dump"), TMPDIR: "/tmp" },
    }).spawn().status);
    return code;
  } finally {
    if (code !== 0) Deno.removeSync(folder, { recursive: true });
  }
}

if (Deno.args.length !== 1) throw new Error("Usage: deno task pin-release CHECKOUT");
Deno.exit(await pin(resolve(Deno.args[0])));
