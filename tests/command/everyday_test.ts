import assert from "node:assert/strict";
import { routes } from "../../commands/routes.ts";
import { test, until } from "../support/sandbox.ts";

const AUTOMATION = { mode: "agent_launch", selector: { statuses: ["ready"], labels: ["agent"] } };
const get = async (box, id) => (await box.ok("work-item", "get", id)).workItem;
const drafts = (box) => [...Deno.readDirSync(box.env.TMPDIR)].filter(({ name }) => name.startsWith("dev-nexus-item"));
const keptIn = ({ stderr }) => stderr.match(/Your text is kept.*--draft ([\w./-]+)/)[1];

/** Runs a command on a terminal, with a shell script as the editor. Its `$1` is the file. */
function editWith(box, script, ...args) {
  box.write("my editor", `#!/bin/sh\n${script}\n`, 0o755);
  Object.assign(box.env, { VISUAL: `'${box.path("my editor")}'`, EDITOR: "false" });
  return box.run(...args, { terminal: true, keyboard: true });
}

test("add makes an eligible item, also if its title is the name of a folder", async (box) => {
  box.project({ automation: AUTOMATION });
  box.write("suite/docs/a.md", "");
  const { workItem } = await box.ok("add", "Accept tabs", "--priority", 1);
  assert.deepEqual([workItem.status, workItem.labels, workItem.priority], ["ready", ["agent"], 1]);
  assert.equal((await box.ok("add", "docs")).workItem.title, "docs");
  assert.equal((await box.ok("add", box.root, "Elsewhere", { cwd: box.dir })).workItem.title, "Elsewhere");
  assert.match(await box.refused("usage", "add", ""), /TITLE must not be blank/);
  assert.match(await box.refused("usage", "add", "docs", "update"), /Quote a title/);
  assert.match(await box.refused("project_not_found", "add", "Accept", "tabs"), /needs quotes/);
  assert.equal((await box.ok("automation", "eligible-work")).eligibleWorkItemCount, 3);

  box.write("suite/src/parser/a.ts", "");
  assert.equal((await box.ok("add", "src/parser")).workItem.title, "src/parser");
  assert.match(await box.refused("usage", "add", "--force is ignored"), /Put -- before a title/);
  assert.match((await box.run("add", "--", "--force is ignored")).stdout, /Added.*--force is ignored/);

  assert.match(await box.refused("usage", "add"), /only on a terminal.*dev-nexus add "/);
  assert.match(await box.refused("usage", "work-item", "edit", "local-1"), /work-item update core:local-1/);
  assert.equal((await box.run("add", { terminal: true })).code, 2);
});

test("without a title, add opens the editor, and a failed save keeps the text", async (box) => {
  box.project({ automation: AUTOMATION });
  const write = String.raw`printf 'Accept tabs\r\n\r\n    code\r\n# Why\r\n' >> "$1"`;
  assert.match((await editWith(box, "", "add")).stderr, /The text is empty/);
  assert.match((await editWith(box, "exit 1", "add")).stderr, /exit code 1/);
  assert.deepEqual(drafts(box), []);

  const failed = await editWith(box, write, "add", "--blocked-by", "nowhere:1");
  assert.equal(failed.code, 1);
  assert.equal((await editWith(box, "", "add", "--draft", keptIn(failed))).code, 0);
  const { title, description, status } = await get(box, "local-1");
  assert.deepEqual([title, description, status], ["Accept tabs", "    code\n# Why", "ready"]);
  assert.equal(drafts(box).length, 1);

  for (const script of [`${write}; exit 1`, `echo ${"x".repeat(2000)} > "$1"`]) {
    assert.match(Deno.readTextFileSync(keptIn(await editWith(box, script, "add"))), /Accept tabs|xxx/);
  }
});

test("the text survives Ctrl-C and a wrong encoding, and the editor's path may have spaces", async (box) => {
  box.project({ automation: AUTOMATION });
  assert.doesNotMatch((await editWith(box, 'rm "$1"', "add")).stderr, /is kept/);
  const western = await editWith(box, String.raw`printf 'Caf\351' > "$1"`, "add");
  assert.equal((await editWith(box, 'echo Café > "$1"', "add", "--draft", keptIn(western))).code, 0);

  box.env.VISUAL = box.path("my editor");
  const stopped = await box.run("add", { terminal: true, keyboard: true, signal: AbortSignal.abort() });
  assert.equal(Deno.readTextFileSync(keptIn(stopped)), "Café\n");
  assert.equal((await box.ok("work-item", "list")).workItems.length, 1);
});

test("edit saves only what was changed, and never over someone else's change", async (box) => {
  box.project({ automation: AUTOMATION });
  await box.item("Old", "--description", "Text\r\n\r\n");
  assert.match((await editWith(box, "", "work-item", "edit", "local-1")).stdout, /Nothing was changed/);

  async function editWhile(text, ...theirs) {
    const [opened, go] = [crypto.randomUUID(), crypto.randomUUID()].map((name) => box.path(name));
    const script = `: > ${opened}; until [ -e ${go} ]; do sleep 0.02; done; printf '${text}' > "$1"`;
    const editing = editWith(box, script, "work-item", "edit", "local-1");
    await until(() => box.exists(opened));
    await box.ok("work-item", "update", "local-1", ...theirs);
    Deno.writeTextFileSync(go, "");
    return editing;
  }
  const text = async () => await get(box, "local-1").then(({ title, description }) => [title, description]);
  assert.equal((await editWhile("New\n\nText", "--description", "Theirs")).code, 0);
  assert.deepEqual(await text(), ["New", "Theirs"]);

  const refused = await editWhile("New\n\nMine", "--description", "Theirs again");
  assert.match(refused.stderr, /Someone else changed the description/);
  assert.deepEqual(await text(), ["New", "Theirs again"]);
  await editWith(box, "", "work-item", "edit", "local-1", "--draft", keptIn(refused));
  assert.deepEqual(await text(), ["New", "Mine"]);
});

test("help fits one screen, describes every group, and names only commands that exist", async (box) => {
  const { stdout } = await box.run("--help");
  const lines = stdout.trimEnd().split("\n");
  assert(lines.length <= 40 && lines.every((line) => line.length <= 80), stdout);
  const [everyday, groups] = stdout.split(/Everyday commands|Groups of commands/).slice(1)
    .map((part) => [...part.matchAll(/^ {2}(\S.*?) {2,}\S/gm)].map(([, name]) => name));
  assert.deepEqual(everyday.filter((name) => !routes[name]), []);
  const inGroups = Object.keys(routes).filter((name) => name.includes(" "));
  assert.deepEqual(new Set(groups), new Set(inGroups.map((name) => name.split(" ")[0])));
  for (const args of [["worktree", "--help"], ["--help", "--all"], ["help", "--all"]]) {
    assert.match((await box.run(...args)).stdout, /worktree prune/);
  }
});

test("status leads with attention, and automation status warns that there is no agent", async (box) => {
  box.project({ automation: AUTOMATION });
  assert.match((await box.run("status")).stdout, /Nothing needs you[^]*idle[^]*Next: dev-nexus add/);
  await box.ok("add", "A");
  const { status, warnings } = await box.ok("automation", "status");
  assert.deepEqual([status, warnings.length], ["ready", 1]);
  assert.match((await box.run("automation", "status")).stderr, /warning: No agent is configured/);
  box.configure({ automation: { ...AUTOMATION, agent: { command: "true" } } });
  assert.deepEqual((await box.ok("automation", "status")).warnings, []);
});

test("the next step that is printed leads to a run, also from items that agents do not take", async (box) => {
  box.project({ automation: { ...AUTOMATION, selector: { statuses: ["ready"] } } });
  const printed = async (...words) => (await box.run(...words)).stdout;
  assert.match(await printed("work-item", "list"), /Next: dev-nexus add/);
  const file = box.write("TODO.md", "- [ ] A\n");
  assert.doesNotMatch(await printed("work-item", "import", file), /dev-nexus run/);
  assert.match(await printed("status"), /Next: dev-nexus automation eligible-work --explain/);
  assert.match(await printed("work-item", "import", file, "--status", "ready"), /Next: .*\n +dev-nexus run/);
});

test("adding a component warns that it inherits the project's checks", async (box) => {
  box.project({ automation: { verification: { focusedCommands: ["make test"] } } });
  const { stderr } = await box.run("project", "component", "add", "web", "--source-root", box.repository("web"));
  assert.match(stderr, /web is checked with the project's commands: make test\. .*verification\.focusedCommands/);
});
