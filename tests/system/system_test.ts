import assert from "node:assert/strict";
import fc from "fast-check";
import { enclosingCheckout } from "../../lib/git/git.ts";
import { stateFolderOf } from "../../lib/project/project.ts";
import { CappedLog, readLog, sealLog } from "../../lib/system/files/capped-log.ts";
import { takeFileLock } from "../../lib/system/files/lock.ts";
import { runProgram, signalChild } from "../../lib/system/processes/programs.ts";
import { shellLine } from "../../lib/system/processes/shell.ts";
import { parseProc, parsePs } from "../../lib/system/processes/table.ts";
import { applyJsonEdits } from "../../lib/system/text/json.ts";
import { test } from "../support/sandbox.ts";

test("a capped log keeps its start and end, however the output is cut and even if its writer dies", (box) => {
  const PART = 8;
  let count = 0;
  fc.assert(
    fc.property(fc.array(fc.stringMatching(/^[a-z]{0,20}$/), { maxLength: 6 }), (chunks) => {
      const log = new CappedLog(box.path(`${count++}/log`), PART);
      let [followed, position] = ["", 0];
      for (const character of chunks.join("")) {
        log.write(new TextEncoder().encode(character));
        position = readLog(log.path, position, (bytes) => followed += new TextDecoder().decode(bytes), PART);
      }
      assert.equal(followed, chunks.join(""), "a reader that keeps up misses nothing");
      log.close();

      const cut = new CappedLog(box.path(`${count++}/log`), PART);
      for (const chunk of chunks) cut.write(new TextEncoder().encode(chunk));
      sealLog(cut.path, PART);
      const leftOut = followed.length - 2 * PART;
      const expected = leftOut <= 0
        ? followed
        : `${followed.slice(0, PART)}\n[dev-nexus: ${leftOut} bytes left out]\n${followed.slice(-PART)}`;
      assert.deepEqual([box.read(log.path), box.read(cut.path)], [expected, expected]);
      cut.close();
    }),
    { seed: 3, numRuns: 60 },
  );
});

test("any words survive the shell whole", async (box) => {
  const words = [
    "",
    "A=b",
    "~",
    "*",
    "#",
    ...fc.sample(fc.string({ unit: fc.constantFrom(..."a '\"\\$`!;&|\n(é-=") }), { seed: 4, numRuns: 200 }),
  ];
  const { stdout } = await box.start(["sh", "-c", shellLine(["printf", "%s\\0", ...words], "linux")]).ended;
  assert.deepEqual(stdout.split("\0").slice(0, -1), words);
});

Deno.test("removing a key leaves valid JSON and the comments beside it", async () => {
  const text = '{\n  "a": 1, // one\n  // two\n  "b": 2\n}';
  assert.equal(await applyJsonEdits(text, [[["b"], undefined]]), '{\n  "a": 1 // one\n  // two\n}');
  assert.equal(await applyJsonEdits('{"a": 1, "b": 2}', [[["a"], undefined], [["absent"], undefined]]), '{ "b": 2}');
});

Deno.test("process tables are read on Linux and macOS, without the dead", () => {
  const rest = `${"0 ".repeat(16)}777 0`;
  assert.deepEqual(parseProc(`boot\n7/environ\n7 (a) b (c) S 1 5 ${rest}\n8 (dead) Z 7 5 ${rest}\n`), [
    { pid: 7, parent: 1, group: 5, birth: "boot:777", marked: true },
  ]);
  assert.deepEqual(
    parsePs(
      "  7  1  5 Ss   Fri Jan  2 03:04:05 2026 sh -c x MARK=1\n  8  7  5 Z    Fri Jan  2 03:04:05 2026 <defunct>",
      "MARK",
    ),
    [
      { pid: 7, parent: 1, group: 5, birth: "Fri Jan  2 03:04:05 2026", marked: true },
    ],
  );
});

test("a program's timeout does not wait for a child that holds its pipes", async (box) => {
  const options = { env: box.env, cwd: box.dir, timeoutMs: 60_000 };
  assert.deepEqual(await runProgram(["cat"], { ...options, input: "in" }), { code: 0, stdout: "in", stderr: "" });
  // The child lasts as long as the test's folder.
  const script = 'while [ -d "$0" ]; do sleep 0.05; done & wait';
  const { code } = await runProgram(["sh", "-c", script, box.dir], { ...options, timeoutMs: 300 });
  assert.equal(code, 124);
});

test("a signal for a child that has just ended is no error", async () => {
  const child = new Deno.Command("/bin/sh", { args: ["-c", "exit 7"] }).spawn();
  assert.equal((await child.status).code, 7);
  assert.throws(() => child.kill());
  signalChild(child);
});

test("an empty .git makes no repository", (box) => {
  box.repository("app");
  box.write("app/a/.git", "");
  Deno.mkdirSync(box.path("app/a/b/.git"), { recursive: true });
  assert.equal(enclosingCheckout(box.path("app/a/b")).top, box.path("app"));
  assert.equal(stateFolderOf(box.path("app/a/b")), box.path("app/a/b/.dev-nexus"));
});

test("the wait for a lock can be stopped", async (box) => {
  using _held = await takeFileLock(box.path("lock"));
  await assert.rejects(takeFileLock(box.path("lock"), AbortSignal.abort()), { code: "interrupted" });
});
