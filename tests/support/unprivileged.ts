import { dirname, join } from "node:path";
import { BUNDLE, PROGRAM } from "./sandbox.ts";

const NOBODY = 65534;

/** Starts the program as a user whom file modes bind. Root is bound by none, and its own files may be closed to others. */
export function spawnUnprivileged(box, ...args) {
  if (Deno.uid() !== 0) return box.spawn(...args);
  const [deno, ...flags] = PROGRAM.slice(0, -1);
  if (!box.exists("public")) {
    Deno.chmodSync(box.dir, 0o755);
    Deno.chmodSync(box.env.TMPDIR, 0o777);
    Deno.mkdirSync(box.path("public"));
    Deno.copyFileSync(deno, box.path("public/deno"));
    for (const { name, isFile } of Deno.readDirSync(dirname(BUNDLE))) {
      if (isFile) Deno.copyFileSync(join(dirname(BUNDLE), name), box.path("public", name));
    }
  }
  return box.start([box.path("public/deno"), ...flags, box.path("public/dev-nexus.js"), ...args], {
    uid: NOBODY,
    gid: NOBODY,
  });
}
