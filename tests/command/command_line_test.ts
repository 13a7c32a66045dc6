import assert from "node:assert/strict";
import { join } from "node:path";
import { routes } from "../../commands/routes.ts";
import { splitWords } from "../../lib/command/cli/arguments.ts";
import { parametersOf } from "../../lib/command/cli/flags.ts";
import { unknownCommandHint } from "../../lib/command/cli/help.ts";
import { Style, widthOf } from "../../lib/command/output/style.ts";
import { BUNDLE, PROGRAM, REPOSITORY, test } from "../support/sandbox.ts";

test("every command has help with an example whose flags exist, and is in the overview", async (box) => {
  const { stdout: overview } = await box.run("--help", "--all");
  for (const [name, load] of Object.entries(routes)) {
    const { default: command } = await load();
    const { code, stdout } = await box.run(...name.split(" "), "--help");
    assert.equal(code, 0);
    assert(stdout.includes(`Example\n  dev-nexus ${name}`), name);
    assert.equal(overview.includes(`  ${name}  `), !command.hidden, name);
    const parameters = parametersOf(command);
    assert.deepEqual(parameters.filter(({ help }) => !help), [], name);
    for (const { raw } of splitWords(parameters, command.example.split(" ")).flags) {
      assert(stdout.includes(`  ${raw}`), `${name} ${raw}`);
    }
  }
  assert.doesNotMatch((await box.run("work-item")).stdout, /automation/);
});

test("bad usage exits with 2 and names the slip", async (box) => {
  box.project();
  for (
    const [args, message] of [
      ["stauts", /Did you mean: dev-nexus status\?/],
      ["work-item delete", /never deleted.*wont_do/],
      ["mcp", /Did you mean: dev-nexus mcp-stdio\?/],
      ["work-item craete", /Did you mean: dev-nexus work-item create\?/],
      ["constructor", /no command "constructor"/],
      ["work-item create --titel x", /no flag --titel \(did you mean --title\?\)/],
      ["work-item create", /--title is required/],
      ["work-item create --title", /--title needs a value/],
      ["work-item create --title a --title b", /given twice/],
      ["work-item create . --title two words", /"words" is one too many/],
      ["work-item get", /ID is required/],
      ["automation eligible-work --explain=no", /takes no value/],
    ]
  ) assert.match(await box.refused("usage", ...args.split(" ")), message);
});

Deno.test("a command that is typed without its group, or as other programs call it, is recognised", () => {
  const hint = (...words) => unknownCommandHint(Object.keys(routes), words.slice(0, -1), words.at(-1));
  assert.match(hint("pause"), /mean: dev-nexus automation pause\?/);
  assert.match(hint("report"), /mean: dev-nexus automation target-report\?/);
  assert.match(hint("work-item", "show"), /mean: dev-nexus work-item get\?/);
  assert.match(hint("work-items"), /mean: dev-nexus work-item\?/);
  assert.equal(hint("work-item", "zzzzz"), "See: dev-nexus work-item --help");
});

test("an error goes to stderr with its fix, and has a stack trace only with --debug", async (box) => {
  box.project();
  const plain = await box.run("work-item", "get", "local-1");
  assert.deepEqual([plain.code, plain.stdout], [1, ""]);
  assert.match(plain.stderr, /^error: .*no work item local-1\.\n.*work-item list.*\n$/);
  assert.match((await box.run("work-item", "get", "local-1", "--debug")).stderr, /\n +at /);
  assert.deepEqual(Object.keys(JSON.parse((await box.run("work-item", "get", "local-1", "--json")).stdout)), [
    "ok",
    "error",
    "code",
    "hint",
  ]);
});

test("control sequences are stored as given, and never reach a terminal", async (box) => {
  box.project();
  const title = "a\x1b[2J\x1b]0;x\x07\x9b1m\u202eb\nc";
  assert.equal((await box.item(title, "--description", title)).title, title);
  for (const words of [["list"], ["get", "local-1"], ["get", "local-1", "--json"], ["export"], ["get", title]]) {
    const { stdout, stderr } = await box.run("work-item", ...words);
    assert(!["\x1b", "\x07", "\x9b", "\u202e"].some((control) => (stdout + stderr).includes(control)), words.join(" "));
  }
});

test("tables align wide characters, and on a terminal have colour and fit its width", async (box) => {
  box.project();
  await box.item("x".repeat(200), "--label", "日本語", "--status", "done");
  await box.item("Short", "--label", "abcdef");
  const piped = (await box.run("work-item", "list")).stdout.split("\n");
  assert.deepEqual([piped[1].indexOf("xxx") + 3, piped[1].includes("x".repeat(200))], [
    piped[2].indexOf("Short"),
    true,
  ]);
  const { stdout } = await box.run("work-item", "list", { terminal: true });
  assert(stdout.includes("\x1b[32mdone") && stdout.includes("x…") && !stdout.includes("x".repeat(60)));
});

Deno.test("a table that is too wide for the terminal moves whole columns to a second line", () => {
  const header = ["RUN", "STATUS", "PROGRESS", "SUMMARY"];
  const rows = [["r".repeat(26), "completed", "2 done, 2 commits", "s".repeat(50)], ["x", "failed", "", ""]];
  assert.deepEqual(new Style(false, 45).table(header, rows), [
    `${"RUN".padEnd(26)}  STATUS`,
    "    PROGRESS           SUMMARY",
    `${"r".repeat(26)}  completed`,
    `    2 done, 2 commits  ${"s".repeat(21)}…`,
    `${"x".padEnd(26)}  failed`,
  ]);
  for (let columns = 10; columns < 120; columns++) {
    for (const line of new Style(true, columns).table(header, rows, "  ")) assert(widthOf(line) <= columns, line);
  }
});

test("a stray word is not just reported as a missing project", async (box) => {
  box.project();
  for (const line of ["update local-1 done", "list ready", "create --title x --label a b", "get local-1 local-2"]) {
    const message = await box.refused("project_not_found", "work-item", ...line.split(" "));
    assert.match(message, /was read as PROJECT.*flag of its own/, line);
  }
  assert.match(await box.refused("project_not_found", "status", "../nowhere"), /dev-nexus init/);
  assert.match(await box.refused("project_not_found", "work-item", "export", "../items.json"), /read as PROJECT/);
  assert.match(await box.refused("usage", "work-item", "create", "A title"), /--title is required/);
  assert.match(
    await box.refused("usage", "work-item", "list", "--status", "ready,todo"),
    /--status ready --status todo/,
  );
});

test("the built program knows its version, and takes a closed pipe as no error", async (box) => {
  const { version } = JSON.parse(Deno.readTextFileSync(join(REPOSITORY, "deno.json")));
  assert.equal((await box.spawn("--version").ended).stdout, `${version}\n`);
  box.project();
  await box.item("Long", "--description", "line\n".repeat(100_000));
  const { stderr } = await box.start([
    "sh",
    "-c",
    '("$@"; echo "exit $?" >&2) | head -n 1',
    "sh",
    ...PROGRAM,
    "work-item",
    "get",
    "1",
  ]).ended;
  assert.equal(stderr, "exit 0\n");
});

test("a missing permission is named, and work items need only files and the environment", async (box) => {
  box.project();
  const create = (...permissions) =>
    box.start([Deno.execPath(), "run", "--no-config", ...permissions, BUNDLE, "work-item", "create", "--title", "x"])
      .ended;
  assert.match((await create("--allow-read", "--allow-env")).stderr, /Add --allow-write/);
  assert.match((await create()).stderr, /Add --allow-(env|read)/);
  assert.equal((await create("--allow-read", "--allow-write", "--allow-env")).code, 0);
});

test("a command's file runs alone", async (box) => {
  box.project();
  // Unlike the bundle, the source needs the packages that Deno has cached.
  const { denoDir } = JSON.parse(
    new TextDecoder().decode(new Deno.Command(Deno.execPath(), { args: ["info", "--json"] }).outputSync().stdout),
  );
  const words = [
    Deno.execPath(),
    "run",
    "-q",
    "--cached-only",
    "-P=work-items",
    "--config",
    join(REPOSITORY, "deno.json"),
    join(REPOSITORY, "commands/work-item/create.ts"),
  ];
  const { workItem } = await box.start([...words, "--title", "Alone", "--json"], {
    env: { ...box.env, DENO_DIR: denoDir },
  }).json();
  assert.equal(workItem.title, "Alone");
});

test("the next command is led to the project that was named, and a missing choice lists its values", async (box) => {
  box.project();
  const next = async (...args) => (await box.run(...args)).stdout.split("Next: ")[1];
  assert.equal(await next("automation", "pause", box.root), "dev-nexus automation resume\n");
  assert.match(await next("init", box.repository("my app")), /^cd '.*my app'\n +dev-nexus add /);
  box.cwd = box.path("my app");
  assert.equal(await next("automation", "pause", box.root), `cd ${box.root}\n      dev-nexus automation resume\n`);
  assert.match(await box.refused("usage", "completions"), /SHELL is required \(one of bash, zsh/);
});
