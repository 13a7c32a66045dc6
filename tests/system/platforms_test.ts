// The decisions that differ on Windows and macOS, each with the platform passed in.

import assert from "node:assert/strict";
import fc from "fast-check";
import { makeLink } from "../../lib/system/files/links.ts";
import { nameFault, pathKey, unreserved } from "../../lib/system/files/names.ts";
import { fileURLToPath, isInside, isUnusablePath } from "../../lib/system/files/paths.ts";
import { isAcrossDevices, retryWhileInUse } from "../../lib/system/files/rename.ts";
import { environmentOf } from "../../lib/system/host.ts";
import { traitsOf } from "../../lib/system/platform.ts";
import { findProgram, placesOfProgram, searchPathOf, withSearchPath } from "../../lib/system/processes/find-program.ts";
import { runShim } from "../../lib/system/processes/programs.ts";
import { forwardingScripts, shellCall, shellLine } from "../../lib/system/processes/shell.ts";
import { listProcesses, parsePowerShell } from "../../lib/system/processes/table.ts";
import { membersOf } from "../../lib/system/processes/tree.ts";
import { parseWorkingFolders } from "../../lib/system/processes/working-folders.ts";
import { generatedBranch, refuseBadNames } from "../../lib/worktrees/prepare/names.ts";
import { test } from "../support/sandbox.ts";
import { expandVariables, readAsCmd, splitAsProgram } from "./cmd-model.ts";

const anyWords = fc.array(fc.string({ unit: fc.constantFrom(...'a "\\%^&|<>()!=,;é', "%PATH%") }), { maxLength: 4 });

Deno.test("any words survive cmd whole, also by way of a .cmd script", () => {
  fc.assert(
    fc.property(anyWords, anyWords, (fixed, words) => {
      const typed = readAsCmd(expandVariables(shellLine(words, "windows"), { PATH: "" }));
      assert.deepEqual(splitAsProgram(typed), words);

      const script = forwardingScripts("tool", ["C:\\Program Files (x86)\\deno.exe", ...fixed], "windows")["tool.cmd"];
      const line = expandVariables(script.trim().split("\r\n").at(-1).slice(1), { "%*": typed }, { inScript: true });
      assert.deepEqual(splitAsProgram(readAsCmd(line)).slice(1), [...fixed, ...words]);
    }),
    { seed: 9, numRuns: 500 },
  );
});

Deno.test("Windows gets a script for cmd and one for Git's bash, and a path that is not ASCII is read as UTF-8", () => {
  assert.deepEqual(forwardingScripts("tool", ["C:\\José\\t.exe"], "windows"), {
    "tool": `#!/bin/sh\nexec 'C:\\José\\t.exe' "$@"\n`,
    "tool.cmd": '@chcp 65001 >NUL\r\n@"C:\\José\\t.exe" %*\r\n',
  });
  assert.equal(forwardingScripts("tool", ["C:\\t.exe"], "windows")["tool.cmd"], "@C:\\t.exe %*\r\n");
  assert.deepEqual(Object.keys(forwardingScripts("tool", ["/t"], "darwin")), ["tool"]);
});

Deno.test("a command line goes to the system's shell, and one that cmd would cut short is refused", () => {
  const windows = { platform: "windows", env: { COMSPEC: "C:\\cmd.exe" } };
  assert.deepEqual(shellCall({ platform: "darwin", env: {} }, "a\nb"), {
    words: ["/bin/sh", "-c", "a\nb"],
    verbatim: false,
  });
  assert.deepEqual(shellCall(windows, 'echo "(a)"\n'), {
    words: ["C:\\cmd.exe", "/d", "/v:off", "/s", "/c", '"echo "(a)""'],
    verbatim: true,
  });
  assert.equal(shellCall(windows, "echo :)", true).words.at(-1), '"(set /p DEV_NEXUS_GO= || exit 1) & echo :)"');
  assert.throws(() => shellCall(windows, "a\r\nb"), { code: "multiline_command" });
});

test("npm's programs are started through cmd on Windows, and directly elsewhere", async (box) => {
  const COMSPEC = box.write("cmd", '#!/bin/sh\nprintf "cmd %s" "$5"\n', 0o755);
  box.write("bin/npm", '#!/bin/sh\nprintf "npm %s" "$1"\n', 0o755);
  const outputOn = async (platform) =>
    (await runShim(platform, ["npm", "a b"], { env: { ...box.env, COMSPEC } })).stdout;
  assert.deepEqual([await outputOn("windows"), await outputOn("darwin")], ['cmd "npm "a b""', "npm a b"]);
});

test("a program is looked for as that system's shell would", (box) => {
  const env = environmentOf([["Path", "C:\\old"], ["PATH", '"C:\\a b";;D:\\npm'], ["PathExt", ".EXE;.CMD"]], "windows");
  const windows = { platform: "windows", env };
  assert.deepEqual(
    placesOfProgram(windows, "codex", "C:\\app"),
    ["C:\\app", "C:\\a b", "D:\\npm"].flatMap((folder) => [`${folder}\\codex.exe`, `${folder}\\codex.cmd`]),
  );
  assert.deepEqual(placesOfProgram(windows, "tools/x.CMD", "C:\\app"), ["C:\\app\\tools\\x.CMD"]);
  assert.deepEqual(withSearchPath(windows, ["E:\\", ...searchPathOf(windows)]).PATH, "E:\\;C:\\a b;D:\\npm");

  const mac = {
    platform: "darwin",
    env: environmentOf([["PATH", `${box.dir}:${box.env.PATH}`], ["Path", "x"]], "darwin"),
  };
  box.write("git", "not runnable", 0o644);
  assert.deepEqual([findProgram(mac, "git", "/"), findProgram(mac, "absent", "/")], [box.path("bin/git"), null]);
});

Deno.test("on Windows a tree has its orphans, and no process that only shares an id with a parent", () => {
  const born = (tick) => `13400000000000000${tick}`;
  const table = parsePowerShell([
    `20 10 ${born(4)}`, // left by the leader, which has exited
    `21 20 ${born(5)}`,
    `30 10 ${born(1)}`, // left by an earlier process 10
    `31 20 ${born(2)}`, // left by an earlier process 20
    `32 30 ${born(6)}`,
  ].join("\r\n"));
  const found = (birth, ownsGroup) =>
    membersOf("windows", table, { pid: 10, birth, mark: "" }, { ownsGroup, known: new Map() }).map(({ pid }) => pid);
  assert.deepEqual([found(born(3), true), found(born(3), false), found("", true)], [[20, 21], [], []]);
});

test("a process table that PowerShell could not give is not taken for an empty one", async (box) => {
  box.write("bin/powershell", "#!/bin/sh\necho Access denied >&2; exit 1\n", 0o755);
  await assert.rejects(
    listProcesses(box.host({ platform: "windows" }), {}),
    /could not list the processes: Access denied/,
  );
});

Deno.test("macOS's list of working folders is read", () => {
  const output = "p7\nczsh\nfcwd\nn/Users/a b/app\np8\ncgit\nfcwd\nn/Users/x\np9\ncnode\nn/tmp\n";
  assert.deepEqual(parseWorkingFolders(output), [{ pid: 7, folder: "/Users/a b/app" }, { pid: 9, folder: "/tmp" }]);
});

test("without the right to a symbolic link, Windows gets a junction for a folder and a copy of a file", (box) => {
  box.write("library/file", "text");
  const junctions = [];
  function unprivileged(target, path, { type }) {
    if (type !== "junction") throw new Error("A required privilege is not held by the client. (os error 1314)");
    junctions.push([target, path]);
  }
  makeLink("windows", "library", box.path("folder"), unprivileged);
  makeLink("windows", "library/file", box.path("copy"), unprivileged);
  assert.deepEqual([junctions, box.read("copy")], [[[box.path("library"), box.path("folder")]], "text"]);
  assert.throws(() => makeLink("darwin", "library", box.path("folder"), unprivileged), /privilege/);

  makeLink("windows", "library", box.path("link"));
  assert.equal(Deno.readLinkSync(box.path("link")), "library");
});

Deno.test("drive letters, shares and case are judged as that system does", () => {
  const cases = [
    ["windows", "C:\\App", "c:/app/src", true],
    ["windows", "C:\\app", "D:\\app\\src", false],
    ["windows", "C:\\app", "C:\\app\\..\\other", false],
    ["windows", "\\\\host\\share", "\\\\HOST\\share\\a", true],
    ["darwin", "/Users/a/Caf\u00e9", "/users/a/cafe\u0301/src", true],
    ["darwin", "/Users/a/app", "/Users/a/app2", false],
    ["linux", "/srv/App", "/srv/app/src", false],
  ];
  for (const [platform, root, path, expected] of cases) assert.equal(isInside(root, path, platform), expected, path);
  assert.notEqual(pathKey("caf\u00e9", "windows"), pathKey("cafe\u0301", "windows"));
  assert.deepEqual(["windows", "darwin"].map((platform) => isUnusablePath("C:/app", platform)), [false, true]);
  assert.deepEqual(
    ["file:///C:/a%20b/x.js", "file://host/share/x.js"].map((url) => fileURLToPath(new URL(url), "windows")),
    ["C:\\a b\\x.js", "\\\\host\\share\\x.js"],
  );
});

Deno.test("names that Windows reserves are refused there, and never generated anywhere", async () => {
  for (const name of ["NUL", "aux.txt", "com1", "con .x", "end.", "end ", "a?b"]) {
    assert.match(nameFault(name, "windows"), /^Windows /, name);
    assert.equal(nameFault(name, "darwin"), null);
  }
  for (const name of ["console", "com10", "a.nul", unreserved("nul.txt")]) {
    assert.equal(nameFault(name, "windows"), null);
  }
  assert.equal(generatedBranch("codex", "Aux", "con"), "codex/aux_/con_");
  for (const [id, names] of [["prn", {}], ["app", { worktreeName: "NUL" }], ["app", { branchName: "fix/aux/x" }]]) {
    await assert.rejects(refuseBadNames({ id }, names, "windows"), /cannot be used here: Windows keeps the name/);
  }
});

Deno.test("a rename over an open file is tried again on Windows, for a while", () => {
  function outcome(platform, failures, number = 32) {
    let [attempts, waited] = [0, 0];
    try {
      retryWhileInUse(platform, "a could not be renamed to b", () => {
        if (attempts++ < failures) throw new Error(`Refused (os error ${number})`);
      }, (ms) => waited += ms);
      return ["renamed", waited];
    } catch (error) {
      return [error.code ?? "as thrown", waited];
    }
  }
  assert.deepEqual(outcome("windows", 2), ["renamed", 30]);
  assert.deepEqual(outcome("windows", Infinity, 5), ["file_in_use", 3180]);
  assert.deepEqual(outcome("windows", 1, 2), ["as thrown", 0]);
  assert.deepEqual(outcome("darwin", 1), ["as thrown", 0]);
  // Elsewhere, 17 says that the file exists.
  assert.deepEqual(["windows", "darwin"].map((each) => isAcrossDevices(new Error("(os error 17)"), each)), [
    true,
    false,
  ]);
});

Deno.test("Windows is asked only for signals that it has", () => {
  assert.deepEqual(Object.keys(traitsOf("windows").stopSignals), ["SIGINT", "SIGBREAK"]);
  assert.deepEqual(Object.keys(traitsOf("darwin").stopSignals), ["SIGINT", "SIGTERM", "SIGHUP"]);
});
