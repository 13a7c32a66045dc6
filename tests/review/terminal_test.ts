// util-linux's `script` gives the program a real pseudo-terminal.

import assert from "node:assert/strict";
import { widthOf } from "../../lib/command/output/style.ts";
import { shellLine } from "../../lib/system/processes/shell.ts";
import { stripControls } from "../../lib/system/text/text.ts";
import { onMachinePath, PROGRAM, test } from "../support/sandbox.ts";
import { CORE } from "../worktrees/helpers.ts";
import { filesOn, itemStatus, land, landMore, numbered, reviewProject, states, WORK } from "./scenes.ts";

const PROMPT = "Your decision:";

/** Starts `review` on a terminal. Like a real one, this answers status requests, unless `isSilent`. */
function openReview(box, { size = "cols 80 rows 24", isSilent = false, rest = "" } = {}) {
  const stty = onMachinePath("stty");
  const review = `${shellLine(PROGRAM, "linux")} review ${rest}`;
  const line =
    `trap : INT; ${stty} ${size}; ${stty} -g >modes.before; ${review}; code=$?; ${stty} -g >modes.after; exit $code`;
  const child = new Deno.Command(onMachinePath("script"), {
    args: ["--quiet", "--return", "--command", line, "/dev/null"],
    ...{ cwd: box.cwd, env: { ...box.env, SHELL: "/bin/sh", TERM: "xterm" }, clearEnv: true },
    ...{ stdin: "piped", stdout: "piped", signal: AbortSignal.timeout(120_000) },
  }).spawn();
  const keyboard = child.stdin.getWriter();
  const reader = child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  const type = (keys) => keyboard.write(new TextEncoder().encode(keys));
  let [output, seen, answered] = ["", 0, 0];
  async function read() {
    const { value = "", done } = await reader.read();
    output += value;
    for (; !isSilent && answered < output.split("\x1b[5n").length - 1; answered++) await type("\x1b[0n");
    return !done;
  }
  /** Waits for `text`, and returns the screen that has it. */
  async function sees(text = PROMPT) {
    while (!output.includes(text, seen)) assert(await read(), `${text} never came:\n${stripControls(output)}`);
    seen = output.indexOf(text, seen) + text.length;
    return stripControls(output.slice(output.lastIndexOf("\x1b[H", seen) + 1, seen).replace(/^\[H/, ""));
  }
  return {
    type,
    sees,
    press: async (keys, text = PROMPT) => (await type(keys), sees(text)),
    /** Also checks that the terminal is as it was found. `left` is what stays on it. */
    async ends(keys = "") {
      if (keys) await type(keys);
      while (await read());
      const { code } = await child.status;
      await keyboard.close().catch(() => {});
      assert.equal(box.read(`${box.cwd}/modes.after`), box.read(`${box.cwd}/modes.before`));
      for (const mode of [1049, 2004]) {
        assert.equal(output.split(`\x1b[?${mode}h`).length, output.split(`\x1b[?${mode}l`).length);
      }
      return { code, output, left: stripControls(output.split("\x1b[?1049l").at(-1)) };
    },
  };
}

test("single keys accept, skip, go back, revise, reject and undo, and a summary stays", async (box) => {
  reviewProject(box, { verification: { focusedCommands: ["test -e list"] } });
  for (const name of ["a", "b", "c", "d"]) await land(box, { [name]: `text of ${name}\n` });
  const review = openReview(box);
  const first = await review.sees();
  assert.match(first, /^1 of 4 +core:local-1[^]*Item for a[^]*Proof +not_run\nChecks +passed +test -e list\n/);
  assert.match(first, /Size +1 file \+1 -0, in 1 commit\nCost +not reported\nFiles +\+1 -0 +a +added[^]*\+text of a/);
  assert.match(await review.press("a"), /^2 of 4[^]*Accepted core:local-1/);
  assert.match(await review.press("s"), /^3 of 4/);
  assert.match(await review.press("b"), /^2 of 4/);
  await review.press("\x1b[200~a paste\x1b[201~\x1bav", "What should change?");
  assert.match(await review.press("\x1b"), /^2 of 4/);
  assert.match(await review.press("vGröße, pleasx\x7fe\r"), /^3 of 4[^]*Sent core:local-2 back/);
  await review.press("s");
  assert.match(await review.press("r", "That was the last change."), /rejected +core:local-4[^]*u undo/);
  assert.deepEqual(filesOn(box, WORK), ["a", "b", "c"]);
  assert.match(await review.press("u"), /^4 of 4[^]*Restored core:local-4/);
  assert.deepEqual([filesOn(box, WORK), await itemStatus(box, "local-4")], [["a", "b", "c", "d"], "done"]);

  const { code, left } = await review.ends("s");
  assert.equal(code, 0);
  assert.match(left, /Review: 1 accepted, 1 sent back, 2 waiting\.\n +accepted +core:local-1 +Item for a\n +sent back/);
  assert.deepEqual(filesOn(box, "main"), ["a"]);
  assert.equal((await box.ok("review", "show", "local-2")).feedback[0].text, "Größe, please");
});

test("dependents are offered, and a change that grew while it was shown is shown again", async (box) => {
  reviewProject(box);
  await land(box, { list: numbered({ 3: "three" }) });
  await land(box, { list: numbered({ 3: "drei" }) });
  const review = openReview(box);
  await review.sees();
  const OFFER = "as --with-dependents would?";
  assert.match(await review.press("r", OFFER), /core:local-2 .* Item for list\n.*\nReject that one too/);
  await review.press("n");
  assert.deepEqual(await states(box), { "local-1": "pending", "local-2": "pending" });
  await review.press("r", OFFER);
  assert.match(await review.press("y", "That was the last change."), /2 rejected/);
  assert.match(await review.press("u"), /^1 of 2.*2 waiting/);

  await landMore(box, "local-1", { late: "unseen\n" });
  assert.match(await review.press("a"), /late[^]*has changed since it was shown/);
  await review.ends("q");
  assert.deepEqual(await states(box), { "local-1": "pending", "local-2": "pending" });
});

test("keys typed during a check decide nothing, a failed check is shown, and Ctrl-C stops a check", async (box) => {
  const [gate, hold] = [box.path("gate"), box.path("hold")];
  await box.start(["mkfifo", gate]).ended;
  const script = `[ -e ${hold} ] || exit 0\nread go <${gate}\n`;
  reviewProject(box, { verification: { focusedCommands: [`sh ${box.write("check.sh", script)}`], enforce: true } });
  for (const name of ["a", "b", "c", "d"]) await land(box, { [name]: "1\n" });
  box.commit(CORE, "own");
  box.write("hold", "");

  for (const isSilent of [false, true]) {
    const review = openReview(box, { isSilent });
    await review.sees();
    await review.press("a", "running sh");
    await review.press("aar\ra", "aar");
    await Deno.writeTextFile(gate, "go\n");
    assert.match(await review.sees(), /^2 of \d.*1 accepted/);
    assert.match((await review.ends("q")).left, /Review: 1 accepted, \d waiting/);
  }
  const review = openReview(box);
  await review.sees();
  box.write("check.sh", 'echo "the check says no"; exit 1\n');
  assert.match(await review.press("a"), /^1 of 2[^]*Nothing was changed[^]*the check says no/);
  box.write("check.sh", script);
  await review.press("r", "running sh");
  const { code, left } = await review.ends("\x03");
  assert.deepEqual([code, left.includes("The decision on core:local-3 was interrupted.")], [130, true]);
  assert.deepEqual(Object.values(await states(box)).sort(), ["accepted", "accepted", "pending", "pending"]);
});

test("the pager and a shell in a worktree get the keyboard, and Ctrl-C restores the terminal", async (box) => {
  reviewProject(box);
  await land(box, { a: "text of a\n" });
  const pager = 'while read -r line; do echo "paged: $line"; done; echo END; read -r key </dev/tty; echo "got $key"';
  box.env.GIT_PAGER = `sh ${box.write("pager.sh", pager)}; echo CLOSED`;
  const review = openReview(box);
  await review.sees();
  assert.match(await review.press("d", "END"), /paged: \+text of a/);
  assert.match(await review.press("a\r", "CLOSED"), /got a/);
  // After a pager that ended at once, any key goes back.
  const nudging = setInterval(() => review.type(" "), 1000);
  await review.sees().finally(() => clearInterval(nudging));

  await review.press("t", "Type exit");
  assert.match(await review.press('read -r text <a; echo "has $text"; exit\r'), /^1 of 1/);
  assert.deepEqual((await box.ok("worktree", "list")).worktrees, []);
  await review.press("t", "Type exit");
  assert.match(await review.press("echo mine >a; exit\r"), /Kept the worktree/);

  const { code, output, left } = await review.ends("\x03");
  assert.match(output, /has text of a/);
  assert.equal(code, 130);
  assert.equal(box.read(`${left.match(/Kept the worktree (.*)/)[1]}/a`), "mine\n");
  assert.deepEqual(await states(box), { "local-1": "pending" });
});

test("users' text sends no control sequence and fits the screen, and an error restores the terminal", async (box) => {
  reviewProject(box);
  const CONTROLS = "\x1b]0;title\x07\x1b[8m\x9b2J";
  const id = await land(box, { [`name${CONTROLS}`]: `${CONTROLS}\t${"宽".repeat(90)}\n`.repeat(50) });
  await box.ok("work-item", "update", id, "--title", `Title${CONTROLS} ${"long ".repeat(30)}`);
  await land(box, { b: "1\n" });
  const review = openReview(box, { size: "cols 60 rows 20" });
  const lines = (await review.sees()).split("\n");
  assert.deepEqual([lines.length, Math.max(...lines.map(widthOf))], [20, 60]);
  await review.press("a");
  Deno.removeSync(box.path("bin/git"));
  const { code, output, left } = await review.ends("a");
  for (const sequence of ["\x1b]", "\x07", "\x1b[8m", "\x9b"]) assert(!output.includes(sequence), escape(sequence));
  assert.equal(code, 1);
  assert.match(left, /Review: 1 accepted[^]*error:/);
});

test("without a terminal, or with --json, it is review list", async (box) => {
  reviewProject(box);
  assert.match((await openReview(box).ends()).left, /^Nothing waits for review/);
  await land(box, { a: "1\n" });
  assert.deepEqual(await box.ok("review"), await box.ok("review", "list"));
  assert.equal((await box.run("review")).stdout, (await box.run("review", "list")).stdout);
  for (const rest of ["--json", "</dev/null"]) {
    const { code, output } = await openReview(box, { rest }).ends();
    assert.deepEqual([code, output.includes("core:local-1"), output.includes(PROMPT)], [0, true, false]);
  }
  assert.match((await box.run("review", "--help")).stdout, /with one key[^]*review accept/);
  assert.match((await box.run("review", "acept")).stderr, /review --help/);
  assert.equal((await box.run("complete", "--line=dev-nexus review re")).stdout, "reject\nrestore\nrevise\n");
});
