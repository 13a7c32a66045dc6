// Installs a copy of the bundle, and of the Deno that runs it: `npx` keeps its own only in a cache.

import { basename, join } from "node:path";
import $ from "dax";
import { writeFile } from "../lib/system/files/files.ts";
import { BUNDLE_FLAGS, systemHost, userHome } from "../lib/system/host.ts";
import { searchPathOf } from "../lib/system/processes/find-program.ts";
import { forwardingScripts, shimName } from "../lib/system/processes/shell.ts";
import { print } from "./measure.ts";

const host = systemHost();
const root = host.env.DENO_INSTALL_ROOT || join(userHome(host), ".deno");
const [bin, copy] = [basename(root) === "bin" ? root : join(root, "bin"), join(root, "dev-nexus-program")];
const dist = $.path(import.meta.url).join("../../dist");
const deno = join(copy, basename(Deno.execPath()));

// An earlier copy's chunks stay, since a loop that is running may still load them. Their names never clash.
$.path(copy).ensureDirSync();
$.path(Deno.execPath()).copyFileSync($.path(deno).ensureRemoveSync());
// `writeFile` replaces a file atomically, so that such a loop never reads half of one.
for (const file of dist.readDirFilePathsSync()) {
  writeFile(join(copy, file.basename()), file.readBytesSync(), { durable: false });
}
const words = [deno, "run", ...BUNDLE_FLAGS, join(copy, "dev-nexus.js")];
for (const [name, script] of Object.entries(forwardingScripts("dev-nexus", words, host.platform))) {
  writeFile(join(bin, name), script, { mode: 0o755 });
}

print(
  `Installed ${join(bin, shimName("dev-nexus", host.platform))}`,
  ...searchPathOf(host).includes(bin) ? [] : [`Add ${bin} to your PATH.`],
);
