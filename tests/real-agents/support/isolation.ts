import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { PERMISSION_FLAGS } from "../../../lib/system/host.ts";
import { signalChild } from "../../../lib/system/processes/programs.ts";
import { onMachinePath, REPOSITORY } from "../../support/sandbox.ts";

const LONGEST_CASE_MS = 300_000;
const NAMESPACES = ["--net", "--pid", "--fork", "--kill-child", "--mount-proc"];

async function outputOf(program, args, options = {}) {
  const streams = { stdin: "null", stdout: "piped", stderr: "piped" };
  const child = new Deno.Command(program, { args, ...streams, ...options }).spawn();
  // unshare does not end on TERM while it waits.
  const timer = setTimeout(() => signalChild(child, "SIGKILL"), LONGEST_CASE_MS);
  const { success, stdout, stderr } = await child.output().finally(() => clearTimeout(timer));
  return { success, text: new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr) };
}

/**
 * Runs a script where there is no network but loopback, no other process, and nothing of this environment.
 * Whatever it leaves running ends with it. If the namespaces cannot be made, the script does not start.
 */
export async function runIsolated(script, ...args) {
  assert.equal(Deno.build.os, "linux", "the real agent programs run only in Linux namespaces");
  const { denoDir } = JSON.parse((await outputOf(Deno.execPath(), ["info", "--json"])).text);
  const tools = ["unshare", "ip", "git", "node", "sh"].map(onMachinePath);
  const deno = [Deno.execPath(), "run", "--quiet", "--cached-only", "--no-check", ...PERMISSION_FLAGS];
  const { success, text } = await outputOf(tools[0], [
    ...Deno.uid() === 0 ? [] : ["--map-root-user"],
    ...NAMESPACES,
    ...["sh", "-c", 'ip link set lo up && "$@"; exit', "sh"],
    ...[...deno, "--config", join(REPOSITORY, "deno.json"), script, ...args],
  ], {
    clearEnv: true,
    env: {
      PATH: [...new Set(tools.map(dirname))].join(":"),
      DENO_DIR: denoDir,
      DENO_NO_UPDATE_CHECK: "1",
      NO_COLOR: "1",
    },
  });
  assert(success, text);
  return text;
}

/** For the script itself, so that starting it by hand cannot run an agent program in the open. */
export async function assertIsolated() {
  assert.equal(Deno.ppid, 1, "this must run in a process namespace of its own");
  const links = JSON.parse((await outputOf("ip", ["-json", "link", "show", "up"])).text);
  assert.deepEqual(links.flatMap(({ ifname }) => ifname ?? []), ["lo"], "this must run with loopback alone");
}
