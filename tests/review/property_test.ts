import assert from "node:assert/strict";
import fc from "fast-check";
import { runWithGit } from "../support/interruptions.ts";
import { test } from "../support/sandbox.ts";
import { CORE, prepare } from "../worktrees/helpers.ts";
import { commitFiles, reviewProject, startNewWork, states, WORK } from "./scenes.ts";

// A model says what each branch must hold. Every change and every commit of the user adds a file and edits its own
// line of one shared file, so that Git has real merges to make. REVIEW_SEEDS=1,2,3 tries other histories.

const SEEDS = (Deno.env.get("REVIEW_SEEDS") ?? "107").split(",").map(Number);
const STEPS = 30;
const KINDS =
  "land land land start finish more accept accept reject reject restore revise commit merge squash pick flatten rewind";
const step = fc.record({
  kind: fc.constantFrom(...KINDS.split(" ")),
  choice: fc.nat(1000),
  // The branch move before (odd) or after (even) which the command is killed. 0 lets it finish.
  killAt: fc.constantFrom(0, 0, 0, 0, 1, 2, 2, 3, 4),
});

const sharedWith = (slots) =>
  Array.from({ length: STEPS * 4 }, (_, line) => slots.has(line / 4) ? `edit ${line}\n` : `line ${line}\n`).join("");

for (const seed of SEEDS) {
  test(`the work branch is the default branch plus the undecided changes (seed ${seed})`, async (box) => {
    reviewProject(box);
    box.commit(CORE, "shared", sharedWith(new Set()));
    const git = (...args) => box.git(CORE, ...args);
    const onMain = new Set();
    const changes = [];
    const started = [];
    const inState = (...wanted) => changes.filter(({ state }) => wanted.includes(state));
    const undecided = () => inState("pending", "revising");

    function work(folder, slot) {
      const shared = box.read(`${folder}/shared`).replace(`line ${slot * 4}\n`, `edit ${slot * 4}\n`);
      commitFiles(box, folder, { shared, [`file-${slot}`]: `${slot}\n` });
    }
    /** False if it was killed. */
    async function command(killAt, ...args) {
      if (!killAt) return !!await box.ok(...args);
      const counts = Deno.makeTempDirSync({ dir: box.dir });
      const script = `
        pass() { n=1; until mkdir ${counts}/$n 2>/dev/null; do n=$((n + 1)); done; [ $n != ${killAt} ] || { kill -9 $PPID; exit 1; }; }
        case " $* " in *" update-ref --create-reflog "* | *" merge --ff-only "*) pass; "$GIT" "$@"; code=$?; pass; exit $code ;; esac
        exec "$GIT" "$@"`;
      const { code, signal, stdout, stderr } = await runWithGit(box, script, ...args);
      assert(code === 0 || signal === "SIGKILL", stdout + stderr);
      return code === 0;
    }
    async function begin(slot, id) {
      id ??= (await box.item(`Item ${slot}`)).id;
      const folder = await prepare(box, "--work-item", id);
      work(folder, slot);
      return { id, slot, folder };
    }
    async function finish({ id, slot, folder }, killAt) {
      if (!await command(killAt, "worktree", "merge", folder)) await box.ok("worktree", "merge", folder);
      if (!changes.some((each) => each.id === id)) changes.push({ id, slots: [] });
      const change = changes.find((each) => each.id === id);
      Object.assign(change, { state: "pending", slots: [...change.slots, slot] });
    }
    function settle(change, state) {
      change.state = state;
      if (state === "accepted") { for (const slot of change.slots) onMain.add(slot); }
    }
    async function decide(verb, change, state, killAt) {
      const isDone = await command(killAt, "review", verb, change.id);
      if (isDone || (await states(box))[change.id] === state) settle(change, state);
    }

    const actions = {
      land: async ({ slot, killAt }) => finish(await begin(slot), killAt),
      start: async ({ slot }) => started.push(await begin(slot)),
      finish: ({ killAt }) => started.length > 0 && finish(started.shift(), killAt),
      more: async ({ slot, change, killAt }) => change && finish(await begin(slot, change.id), killAt),
      accept: ({ change, killAt }) => change && decide("accept", change, "accepted", killAt),
      reject: ({ change, killAt }) => change && decide("reject", change, "rejected", killAt),
      restore({ choice, killAt }) {
        const change = inState("rejected")[choice % inState("rejected").length];
        return change && decide("restore", change, "pending", killAt);
      },
      async revise({ change }) {
        if (change && await box.ok("review", "revise", change.id, "--message", "Again")) settle(change, "revising");
      },
      /** Rejects a change under a worktree, whose history is then squashed. */
      async flatten({ slot, change }) {
        if (!change) return;
        await startNewWork(box);
        const begun = await begin(slot);
        await decide("reject", change, "rejected", 0);
        const own = box.git(begun.folder, "rev-parse", "HEAD");
        box.git(begun.folder, "reset", "--soft", "main");
        box.git(begun.folder, "commit", "-m", "Squashed");
        assert.equal((await box.json("worktree", "merge", begun.folder)).reason, "rejected_work");
        box.git(begun.folder, "reset", "--hard", own);
        await finish(begun, 0);
      },
      /** Rejects a change, and moves the work branch to before the revert. */
      async rewind({ change }) {
        if (!change) return;
        const before = git("rev-parse", WORK);
        await decide("reject", change, "rejected", 0);
        git("branch", "-f", WORK, before);
        assert.deepEqual(await unwanted(), [change.id]);
        await decide("reject", change, "rejected", 0);
      },
      commit: ({ slot }) => [work(box.path(CORE), slot), onMain.add(slot)],
      merge: () => undecided().length > 0 && [git("merge", "--no-edit", WORK), acceptAll()],
      squash: () => undecided().length > 0 && [git("merge", "--squash", WORK), git("commit", "-m", "All"), acceptAll()],
      async pick({ change }) {
        if (!change) return;
        const { commits } = (await box.ok("review", "show", change.id)).change;
        git("cherry-pick", "-x", ...git("rev-list", "--no-walk=unsorted", "--no-merges", ...commits).split("\n"));
        settle(change, "accepted");
      },
    };
    const unwanted = async () =>
      (await box.ok("status")).attention.filter(({ kind }) => /^(unwanted|lost)_change$/.test(kind)).map((each) =>
        each.workItemId
      );
    const acceptAll = () => undecided().forEach((change) => settle(change, "accepted"));

    const history = [];
    for (
      const [slot, { kind, choice, killAt }] of fc.sample(step, { seed, numRuns: STEPS, unbiased: true }).entries()
    ) {
      const change = undecided()[choice % undecided().length];
      history.push(`${slot}:${kind} ${change?.id ?? ""} kill ${killAt}`);
      await actions[kind]({ slot, choice, change, killAt });
      const when = history.join(", ");
      assert.deepEqual(await states(box), Object.fromEntries(changes.map(({ id, state }) => [id, state])), when);
      // The user's own steps and a kill leave the catching up to the next work that starts.
      if (changes.length === 0) continue;
      if (git("rev-list", "-1", "main", `^${WORK}`)) assert.deepEqual(await startNewWork(box), [], when);
      const onWork = new Set([...onMain, ...undecided().flatMap(({ slots }) => slots)]);
      for (const [branch, slots] of [["main", onMain], [WORK, onWork]]) {
        const files = ["README.md", "list", "shared", ...[...slots].map((slot) => `file-${slot}`)].sort();
        assert.deepEqual(git("ls-tree", "--name-only", branch).split("\n").sort(), files, `${branch}: ${when}`);
        assert.equal(`${git("show", `${branch}:shared`)}\n`, sharedWith(slots), `${branch}: ${when}`);
      }
      assert.equal(git("status", "--porcelain"), "", when);
    }
    assert(changes.length > 0);
    assert.deepEqual(await unwanted(), []);
  });
}
