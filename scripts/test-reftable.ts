// Runs tests with a new Git whose repositories use reftable: those that depend on refs, or those whose paths are given.

import { delimiter } from "node:path";
import $ from "dax";
import { runTests } from "./deno.ts";
import { unpackUnstableGit } from "./unstable-git.ts";

const DEPEND_ON_REFS = [
  "tests/worktrees",
  "tests/coordination/integrate_test.ts",
  "tests/automation/evidence_test.ts",
  "tests/publication/push_test.ts",
  "tests/setup/doctor_test.ts",
];

// Some tests run Git as another user, who must be able to read the folder.
const folder = $.path(Deno.makeTempDirSync({ prefix: "dev-nexus-git-" })).chmodSync(0o755);
try {
  const bin = await unpackUnstableGit(folder, { GIT_DEFAULT_REF_FORMAT: "reftable" });
  await $`${bin.join("git")} init --quiet --bare trial`.cwd(folder).clearEnv();
  if (!folder.join("trial/reftable").isDirSync()) throw new Error("The new Git made no reftable.");
  const args = Deno.args.length > 0 ? Deno.args : DEPEND_ON_REFS;
  Deno.exitCode = await runTests(["--parallel", ...args], { PATH: bin + delimiter + Deno.env.get("PATH") });
} finally {
  folder.removeSync({ recursive: true });
}
