// Writes dist/dev-nexus.js, with each command in a chunk of its own so that a call loads only what it uses.

import { join } from "node:path";
import { removeIfPresent, writeFile } from "../lib/system/files.ts";
import { PERMISSION_FLAGS } from "../lib/system/host.ts";
import { fileURLToPath } from "../lib/system/paths.ts";
import { makeChunksLazy } from "./lazy-chunks.ts";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");
removeIfPresent(dist, { recursive: true });

const { success, stderr } = await new Deno.Command(Deno.execPath(), {
  args: ["bundle", "--quiet", "--minify", "--code-splitting", "--outdir", dist, "main.ts"],
  cwd: root,
}).output();
if (!success) throw new Error(`deno bundle failed:\n${new TextDecoder().decode(stderr)}`);
makeChunksLazy(dist);

const shebang = `#!/usr/bin/env -S deno run --quiet --no-config ${PERMISSION_FLAGS.join(" ")}\n`;
writeFile(join(dist, "dev-nexus.js"), shebang + Deno.readTextFileSync(join(dist, "main.js")), { mode: 0o755 });
Deno.removeSync(join(dist, "main.js"));
