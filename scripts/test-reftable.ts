// Runs tests with a new Git whose repositories use reftable: those that depend on refs, or those whose paths are given.

import { delimiter, join } from "node:path";
import { isFolder } from "../lib/system/files.ts";
import { runProgram, signalChild } from "../lib/system/programs.ts";
import { unpackUnstableGit } from "./unstable-git.ts";

const DEPEND_ON_REFS = [
  "tests/worktrees",
  "tests/coordination/integrate_test.ts",
  "tests/automation/evidence_test.ts",
  "tests/publication/push_test.ts",
  "tests/setup/doctor_test.ts",
];

async function run(folder: string, args: string[]): Promise<number> {
  // Some tests run Git as another user.
  Deno.chmodSync(folder, 0o755);
  const bin = await unpackUnstableGit(folder, { GIT_DEFAULT_REF_FORMAT: "reftable" });
  const { stderr } = await runProgram([join(bin, "git"), "init", "--bare", join(folder, "trial")], { env: {} });
  if (!isFolder(join(folder, "trial", "reftable"))) throw new Error(`The new Git made no reftable. ${stderr}`);
  // Ctrl-C reaches the tests too. This process stays, to remove the folder.
  Deno.addSignalListener("SIGINT", () => {});
  const tests = new Deno.Command(Deno.execPath(), {
    args: ["test", "-P=cli", "--no-check", "--parallel", ...args],
    env: { PATH: bin + delimiter + Deno.env.get("PATH") },
  }).spawn();
  Deno.addSignalListener("SIGTERM", () => signalChild(tests));
  return (await tests.status).code;
}

const folder = Deno.makeTempDirSync({ prefix: "dev-nexus-git-" });
const code = await run(folder, Deno.args.length > 0 ? Deno.args : DEPEND_ON_REFS)
  .finally(() => Deno.removeSync(folder, { recursive: true }));
Deno.exit(code);
