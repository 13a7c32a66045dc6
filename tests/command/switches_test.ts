import assert from "node:assert/strict";
import { routes } from "../../commands/routes.ts";
import { splitWords } from "../../lib/command/cli/arguments.ts";
import { parametersOf } from "../../lib/command/cli/flags.ts";
import { test } from "../support/sandbox.ts";

test("--json, --debug and --help are on with =true and off with =false, wherever they stand", async (box) => {
  box.project();
  const run = async (line) => {
    const { code, stdout, stderr } = await box.run(...line.split(" ").filter(Boolean));
    return { code, stdout, stderr: stderr.replace(/(\n +at .*)+/g, " (stack trace)") };
  };
  for (
    const [line, flag] of [
      ["work-item list FLAG", "--json"],
      ["FLAG work-item list", "--json"],
      ["--version FLAG", "--json"],
      ["stauts FLAG", "--json"],
      ["work-item get local-1 FLAG", "--debug"],
      ["work-item list FLAG", "--help"],
    ]
  ) {
    const withFlag = (text) => run(line.replace("FLAG", text));
    const [on, off] = [await withFlag(flag), await withFlag("")];
    assert.notDeepEqual(on, off, line);
    assert.deepEqual([await withFlag(`${flag}=true`), await withFlag(`${flag}=false`)], [on, off], line);
  }
  assert.deepEqual(await run("work-item --help=true"), await run("work-item --help"));
  assert.deepEqual(await run("work-item list --json --json=false"), await run("work-item list"));
});

test("a switch refuses any other value", async (box) => {
  box.project();
  for (const flag of ["--json=0", "--json=", "--debug=no", "--help=me", "--explain=off"]) {
    const { code, stdout, stderr } = await box.run("automation", "eligible-work", flag);
    assert.deepEqual([code, stdout], [2, ""], flag);
    assert.match(stderr, /takes no value other than true or false/);
  }
});

test("a command's own switches take =true and =false, and a text flag keeps those words", async (box) => {
  box.project();
  assert.equal((await box.ok("work-item", "create", "--title=false", "--label=true")).workItem.title, "false");
  const labelsAfter = async (flag) =>
    (await box.ok("work-item", "update", "local-1", "--priority=1", flag)).workItem.labels;
  assert.deepEqual([await labelsAfter("--clear-labels=false"), await labelsAfter("--clear-labels=true")], [
    ["true"],
    [],
  ]);
  for (const load of Object.values(routes)) {
    const parameters = parametersOf((await load()).default);
    for (const { name, defaultValue } of parameters.filter(({ takes }) => takes === "switch")) {
      assert.deepEqual(splitWords(parameters, [`--${name}=false`]).flags, [], name);
      assert.notEqual(defaultValue, true, `--${name}=false would leave it on`);
    }
  }
});
