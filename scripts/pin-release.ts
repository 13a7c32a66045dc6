// Records a built checkout of a release in tests/release/pinned/VERSION. See docs/releases.md.

import $, { type Path } from "dax";
import { Cluster, postgresProgram } from "./cluster.ts";

const TESTS = $.path(import.meta.url).join("../../tests/release");
/** Records name the host that wrote them, so the release runs in a namespace with this name. */
const HOST = "pinned-host";

async function pin(checkout: Path): Promise<number> {
  const { version } = checkout.join("deno.json").readJsonSync<{ version: string }>();
  const folder = TESTS.join("pinned").ensureDirSync().join(version);
  // This fails if the release is already pinned, since its files must never be written again.
  folder.mkdirSync({ recursive: false });
  let code = 1;
  try {
    await using cluster = await Cluster.create(["fsync = off"]);
    const recorder = [Deno.execPath(), "run", "-q", "-P=cli", "--no-check", TESTS.join("recording/main.ts")];
    const namespace = [...Deno.uid() === 0 ? [] : ["--map-root-user"], "--uts"];
    // dax would report success if a signal killed the recorder.
    ({ code } = await new Deno.Command("unshare", {
      args: [...namespace, "sh", "-ec", `hostname ${HOST}; exec "$@"`, "sh", ...recorder, checkout, folder].map(String),
      env: { DEV_NEXUS_TEST_SERVER_URL: cluster.url, PG_DUMP: postgresProgram("pg_dump"), TMPDIR: "/tmp" },
    }).spawn().status);
    return code;
  } finally {
    if (code !== 0) folder.removeSync({ recursive: true });
  }
}

if (Deno.args.length !== 1) throw new Error("Usage: deno task pin-release CHECKOUT");
Deno.exit(await pin($.path(Deno.args[0]).resolve()));
