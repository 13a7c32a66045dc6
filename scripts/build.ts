// Writes dist/dev-nexus.js, with each command in a chunk of its own so that a call loads only what it uses.

import { join } from "node:path";
import { BUILT_PAGE_SCRIPT, pageScript } from "../lib/dashboard/page-script.ts";
import { makeFolder, writeFile } from "../lib/system/files.ts";
import { PERMISSION_FLAGS } from "../lib/system/host.ts";
import { fileURLToPath } from "../lib/system/paths.ts";
import { makeChunksLazy } from "./lazy-chunks.ts";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");
const chunks = (): string[] =>
  [...Deno.readDirSync(dist)].filter(({ name }) => name.endsWith(".js")).map(({ name }) => join(dist, name));
makeFolder(dist);
for (const chunk of chunks()) Deno.removeSync(chunk);

const { success, stderr } = await new Deno.Command(Deno.execPath(), {
  args: ["bundle", "--quiet", "--minify", "--code-splitting", "--outdir", dist, "main.ts"],
  cwd: root,
}).output();
if (!success) throw new Error(`deno bundle failed:\n${new TextDecoder().decode(stderr)}`);
makeChunksLazy(dist);

// The dashboard's script is a program of its own, for the browser. It goes into the server's chunk as text.
const placeholder = JSON.stringify(BUILT_PAGE_SCRIPT);
const server = chunks().find((chunk) => Deno.readTextFileSync(chunk).includes(placeholder));
if (!server) throw new Error(`No chunk holds ${placeholder}.`);
const script = JSON.stringify(await pageScript({ env: Deno.env.toObject() }));
Deno.writeTextFileSync(server, Deno.readTextFileSync(server).replaceAll(placeholder, () => script));

const shebang = `#!/usr/bin/env -S deno run --quiet --no-config ${PERMISSION_FLAGS.join(" ")}\n`;
writeFile(join(dist, "dev-nexus.js"), shebang + Deno.readTextFileSync(join(dist, "main.js")), { mode: 0o755 });
Deno.removeSync(join(dist, "main.js"));
