// Turns the built bundle into standalone programs: one for this machine, or with --release one for each system.

import { join } from "node:path";
import { writeFile } from "../lib/system/files.ts";
import { PERMISSION_FLAGS } from "../lib/system/host.ts";
import { fileURLToPath } from "../lib/system/paths.ts";
import { print } from "./measure.ts";

const RELEASES = {
  "dev-nexus-macos-arm64": "aarch64-apple-darwin",
  "dev-nexus-macos-x64": "x86_64-apple-darwin",
  "dev-nexus-linux-x64": "x86_64-unknown-linux-gnu",
  "dev-nexus-linux-arm64": "aarch64-unknown-linux-gnu",
  "dev-nexus-windows-x64.exe": "x86_64-pc-windows-msvc",
};

const dist = fileURLToPath(new URL("../dist", import.meta.url));

async function compile(output: string, target?: string): Promise<void> {
  // The chunks are loaded in a way that Deno does not follow (see lazy-chunks.ts), so each must be named.
  const chunks = [...Deno.readDirSync(dist)].filter(({ isFile }) => isFile).map(({ name }) => `--include=${name}`);
  const options = [
    "--quiet",
    "--no-config",
    "--no-npm",
    "--no-check",
    "--no-prompt",
    ...target ? [`--target=${target}`] : [],
  ];
  const args = ["compile", ...options, ...PERMISSION_FLAGS, ...chunks, `--output=${output}`, "dev-nexus.js"];
  const { success } = await new Deno.Command(Deno.execPath(), { args, cwd: dist, env: { DENO_NO_PACKAGE_JSON: "1" } })
    .spawn().status;
  if (!success) throw new Error(`deno compile failed for ${output}`);
  print(output);
}

if (!Deno.args.includes("--release")) {
  await compile(join(dist, "bin", Deno.build.os === "windows" ? "dev-nexus.exe" : "dev-nexus"));
} else {
  let checksums = "";
  for (const [name, target] of Object.entries(RELEASES)) {
    const output = join(dist, "release", name);
    await compile(output, target);
    checksums += `${
      new Uint8Array(await crypto.subtle.digest("SHA-256", Deno.readFileSync(output))).toHex()
    }  ${name}\n`;
  }
  writeFile(join(dist, "release", "SHA256SUMS"), checksums);
}
