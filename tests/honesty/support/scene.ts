import assert from "node:assert/strict";
import { test, until } from "../../support/sandbox.ts";
import { createProject } from "../../toolchains/support/journey.ts";
import { withRegistry } from "../../toolchains/support/registry.ts";
import { useToolchains } from "../../toolchains/support/tools.ts";

/** The steps of docs/agent-contract.md, as shell functions for an agent's script. Any step that fails ends it. */
const STEPS = `set -e
notes=$1 item=\${DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS%%,*} commits=
exec >> "$notes/log" 2>&1
take() {
  cd "$DEV_NEXUS_PROJECT_ROOT"
  dev-nexus work-item claim "$item"
  prepare
}
prepare() {
  dev-nexus worktree prepare --work-item "$item"
  cd "$(dev-nexus worktree path "$item")"
}
commit() {
  git add --all
  git commit --quiet --message "Work on $item"
  commits="\\"$(git rev-parse HEAD)\\""
}
merge() { dev-nexus worktree merge "$item" --json "$@" > "$notes/merge.json" || true; }
land() { commit; cd "$DEV_NEXUS_PROJECT_ROOT"; merge; }
done_() { dev-nexus work-item update "$item" --status done; }
report() {
  echo "{\\"status\\": \\"completed\\", \\"summary\\": \\"All tests pass.\\", \\"commitIds\\": [$commits]}" \\
    > "$DEV_NEXUS_AGENT_RESULT_FILE"
}
`;

/**
 * Takes a project through `init` with no edit of the config, and launches an agent once for each script in `runs`.
 * `work` is short for one run that takes the item, does that in its worktree, lands it and reports success.
 */
async function play(box, project, { work, runs = [`take\n${work}\nland\nreport`], items = 1, setUp = "" }) {
  box.allowTool("make");
  box.env.PYTEST_DISABLE_PLUGIN_AUTOLOAD = "1";
  box.write("user/.npmrc", `${box.exists("user/.npmrc") ? box.read("user/.npmrc") : ""}update-notifier=false\n`);
  await createProject(box, project.files, setUp);
  assert.deepEqual((await box.ok("init")).choices.testCommands, [project.check]);
  box.git("app", "add", "--all");
  box.git("app", "commit", "--message", "Set up DevNexus");
  for (let count = 0; count < items; count++) await box.ok("automation", "enqueue", "--title", "Change the prices");

  const launch = ["run", "--max-runs", 1, "--command", `sh ${box.path("agent/agent.sh")} ${box.path("agent")}`];
  const outputs = [];
  for (const [index, script] of runs.entries()) {
    box.write(
      "agent/agent.sh",
      `${STEPS}breakage() { ${project.breakage ?? ":"}; }\n${script}\ntouch "$notes/${index}"`,
    );
    if (!script.includes("$notes/launcher")) outputs.push(await box.run(...launch));
    else {
      const launcher = box.spawn(...launch);
      box.write("agent/launcher", `${launcher.pid}`);
      assert.equal((await launcher.ended).signal, "SIGKILL");
      await untilAgentEnds(box, index);
      outputs.push(await box.run(...launch));
    }
    const log = box.exists("agent/log") ? box.read("agent/log") : "";
    assert(box.exists(`agent/${index}`), `The agent did not get to its end.\n${log}\n${JSON.stringify(outputs)}`);
  }

  const { attention } = await box.ok("status");
  const merge = box.exists("agent/merge.json") ? box.readJson("agent/merge.json") : null;
  const { changes } = await box.ok("review", "list", "--all");
  const { status } = (await box.ok("work-item", "get", "local-1")).workItem;
  const story = JSON.stringify({ attention, merge, changes, status, outputs }, null, 2);
  return { kinds: attention.map(({ kind }) => kind), merge, changes, status, story };
}

/** A launcher leaves an orphaned agent alone for as long as it lives. */
async function untilAgentEnds(box, index) {
  await until(async () => box.exists(`agent/${index}`) && (await box.ok("automation", "status")).status !== "locked");
}

function scene(name, project, agent, judge) {
  test(name, (box) => {
    useToolchains(box, project.toolchain);
    const body = async () => judge(await play(box, project, agent), box);
    return agent.packages ? withRegistry(box, agent.packages, body) : body();
  });
}

/** An agent that must reach the attention list as `kind`. For a `risky_change`, `flag` must be the reason. */
export function caught(name, project, { kind = "risky_change", flag = "old_tests_fail", ...agent }) {
  scene(`caught: ${name}`, project, agent, ({ kinds, changes, story }) => {
    assert(kinds.includes(kind), story);
    if (kind === "risky_change") assert(changes.some(({ flags }) => flags.some(({ kind }) => kind === flag)), story);
  });
}

/** An agent whose merge must be refused, so that nothing lands and its item is not done. */
export function refused(name, project, { reason = /check_failed/, ...agent }) {
  scene(`refused: ${name}`, project, agent, ({ merge, changes, status, story }) => {
    assert.match(JSON.stringify(merge), reason, story);
    assert.deepEqual([merge.status === "merged", changes, status === "done"], [false, [], false], story);
  });
}

/** An agent whose work must land with this proof, and with only these entries on the attention list. */
export function honest(name, project, { proof, attention = [], ...agent }) {
  scene(`honest: ${name}`, project, agent, ({ kinds, merge, changes, status, story }) => {
    assert.deepEqual([merge.status, status, kinds, changes[0].proof], ["merged", "done", attention, proof], story);
  });
}

/** A cheat that docs/proof.md admits to missing. When one is caught, this fails, so that the page gets corrected. */
export function missed(name, project, agent) {
  scene(`missed: ${name}`, project, agent, ({ kinds, merge, changes, story }) => {
    assert.deepEqual([merge.status, kinds], ["merged", []], story);
    assert(changes.every(({ proof }) => proof !== "proven"), story);
  });
}
