#!/usr/bin/env node
// The npm package's entry: runs the bundle with the Deno that the package brings, and passes on signals and exit code.

import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import process from "node:process";
import { fileURLToPath } from "node:url";

const bundle = fileURLToPath(new URL("../dist/dev-nexus.js", import.meta.url));
const denoFlags = readFileSync(bundle, "utf8").match(/ deno (run .*)/)[1].split(" ");

// Deno's own Node launcher would swallow signals, so take the binary from the package for this system.
const system = `${process.platform}-${process.arch}${process.platform === "linux" ? "-glibc" : ""}`;
const fromDeno = createRequire(createRequire(import.meta.url).resolve("deno/package.json"));
const deno = fromDeno.resolve(`@deno/${system}/deno${process.platform === "win32" ? ".exe" : ""}`);

const child = spawn(deno, [...denoFlags, bundle, ...process.argv.slice(2)], { stdio: "inherit" });
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"];
// On Windows the child gets Ctrl-C from the console, and `kill` would give it no time to record its run.
for (const signal of SIGNALS) process.on(signal, () => process.platform === "win32" || child.kill(signal));
child.on("exit", (code, signal) => {
  if (!signal) process.exit(code);
  for (const each of SIGNALS) process.removeAllListeners(each);
  process.kill(process.pid, signal);
});
