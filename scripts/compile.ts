// Turns the built bundle into standalone programs: one for this machine, or with --release one for each system.

import $, { type Path } from "dax";
import { BUNDLE_FLAGS } from "../lib/system/host.ts";
import { deno } from "./deno.ts";
import { print } from "./measure.ts";

const RELEASES = {
  "dev-nexus-macos-arm64": "aarch64-apple-darwin",
  "dev-nexus-macos-x64": "x86_64-apple-darwin",
  "dev-nexus-linux-x64": "x86_64-unknown-linux-gnu",
  "dev-nexus-linux-arm64": "aarch64-unknown-linux-gnu",
  "dev-nexus-windows-x64.exe": "x86_64-pc-windows-msvc",
};

const OPTIONS = [...BUNDLE_FLAGS, "--no-npm", "--no-check", "--no-prompt"];
const dist = $.path(import.meta.url).join("../../dist");

async function compile(output: Path, ...flags: string[]): Promise<void> {
  // The chunks are loaded in a way that Deno does not follow (see chunks.ts), so each must be named.
  const chunks = [...dist.readDirFilePathsSync()].map((file) => `--include=${file.basename()}`);
  const args = [...OPTIONS, ...flags, ...chunks, `--output=${output}`, "dev-nexus.js"];
  await deno(dist, ["compile", ...args], { DENO_NO_PACKAGE_JSON: "1" });
  print(`${output}`);
}

if (!Deno.args.includes("--release")) {
  await compile(dist.join("bin", Deno.build.os === "windows" ? "dev-nexus.exe" : "dev-nexus"));
} else {
  let checksums = "";
  for (const [name, target] of Object.entries(RELEASES)) {
    const output = dist.join("release", name);
    await compile(output, `--target=${target}`);
    const digest = await crypto.subtle.digest("SHA-256", new Uint8Array(output.readBytesSync()));
    checksums += `${new Uint8Array(digest).toHex()}  ${name}\n`;
  }
  dist.join("release", "SHA256SUMS").writeTextSync(checksums);
}
