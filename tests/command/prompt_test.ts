// util-linux's `script` gives the program a real pseudo-terminal. DEV_NEXUS_BIN names a compiled program to try.

import assert from "node:assert/strict";
import { shellLine } from "../../lib/system/processes/shell.ts";
import { onMachinePath, PROGRAM, test } from "../support/sandbox.ts";
import { coreProject, topic } from "../worktrees/helpers.ts";

const QUESTION = "Delete everything in the trash for good?";
const program = Deno.env.has("DEV_NEXUS_BIN") ? [Deno.env.get("DEV_NEXUS_BIN")] : PROGRAM;

/** Empties the trash on a terminal. `keys` are typed one at a time, each after the prompt has been drawn again. */
async function emptyTrash(box, rest, keys = ["\x03"], size = "cols 80 rows 24") {
  const line = `${shellLine(program, "linux")} worktree prune --empty-trash ${rest}`;
  const child = new Deno.Command(onMachinePath("script"), {
    args: ["--quiet", "--return", "--command", `stty ${size}; ${line}`, "/dev/null"],
    ...{ cwd: box.cwd, env: box.env, clearEnv: true, stdin: "piped", stdout: "piped" },
    signal: AbortSignal.timeout(60_000),
  }).spawn();
  const keyboard = child.stdin.getWriter();
  let [screen, unanswered] = ["", ""];
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    screen += text;
    unanswered += text;
    if (!unanswered.includes(QUESTION) || keys.length === 0) continue;
    unanswered = "";
    await keyboard.write(new TextEncoder().encode(keys.shift()));
  }
  const { code } = await child.status;
  await keyboard.close();
  const { stdout } = await box.run("worktree", "list", "--removed");
  return { code, wasAsked: screen.includes(QUESTION), isEmptied: !stdout.includes("discarded") };
}

async function fillTrash(box) {
  await topic(box, "discarded");
  await box.ok("worktree", "remove", "discarded");
}

test("on a terminal, the trash is emptied only after a yes", async (box) => {
  coreProject(box);
  box.allowTool("stty");
  await fillTrash(box);
  for (const keys of [["\r"], ["y", "n", "\r"], ["\x03"]]) {
    assert.deepEqual(await emptyTrash(box, "", keys), { code: 1, wasAsked: true, isEmptied: false });
  }
  assert.deepEqual(await emptyTrash(box, "", ["y", "\r"]), { code: 0, wasAsked: true, isEmptied: true });
});

test("the question is also shown on a terminal that reports no size", async (box) => {
  coreProject(box);
  box.allowTool("stty");
  await fillTrash(box);
  const answering = (keys) => emptyTrash(box, "", [keys], "cols 0 rows 0");
  assert.deepEqual(await answering("\r"), { code: 1, wasAsked: true, isEmptied: false });
  assert.deepEqual(await answering("y\r"), { code: 0, wasAsked: true, isEmptied: true });
});

test("nothing is asked with --yes, --json or --dry-run, or if standard input or error is no terminal", async (box) => {
  coreProject(box);
  box.allowTool("stty");
  for (const rest of ["--yes", "--json", "</dev/null", "2>/dev/null", "--dry-run"]) {
    await fillTrash(box);
    assert.deepEqual(await emptyTrash(box, rest), { code: 0, wasAsked: false, isEmptied: rest !== "--dry-run" }, rest);
  }
});
