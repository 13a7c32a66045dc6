import assert from "node:assert/strict";
import { test } from "../../support/sandbox.ts";
import { allItems, bead, bring, column, counts, get, jsonLines, link, named, prd } from "./support.ts";

test("a dry run writes nothing, and the output says how to make items eligible", async (box) => {
  box.project({ automation: { selector: { statuses: ["ready"] } } });
  const file = box.write("TODO.md", "Intro\n- [ ] Accept tabs\n- [ ] Sort\n- [x] Print\n");
  const { stdout } = await box.run("work-item", "import", file, "--dry-run");
  assert.match(stdout, /Markdown checklist: 2 open, 1 closed[^]*local-1 +todo +2 +Accept tabs[^]*Would add 3 items/);
  assert.match(stdout, /Left out\n.*Intro[^]*import again with --status ready/);
  assert(!box.exists("suite/.dev-nexus"));

  assert.equal((await box.ok("work-item", "import", file)).notSelected.count, 2);
  await box.ok("work-item", "update", "local-2", "--status", "blocked");
  const before = await allItems(box);
  box.write(file, `${box.read(file)}- [ ] Wrap\n`);
  const rehearsed = await box.ok("work-item", "import", file, "--status", "ready", "--dry-run");
  assert.deepEqual([counts(rehearsed), await allItems(box)], [[1, 1, 2, 0], before]);
  assert.deepEqual(counts(await box.ok("work-item", "import", file, "--status", "ready")), counts(rehearsed));
  await box.ok("work-item", "import", file);
  assert.deepEqual(Object.values(await column(box, "status")), ["ready", "blocked", "done", "ready"]);

  const own = [{ title: "Open" }, { title: "Closed", status: "done" }];
  const { format, items } = await bring(box, "own.json", own, "--status", "ready", "--dry-run");
  assert.deepEqual([format, items.map(({ status }) => status)], ["devnexus", ["ready", "done"]]);
  assert.equal((await allItems(box)).length, 4);
});

test("importing again takes what changed in the file, and keeps what happened here", async (box) => {
  box.project();
  const comment = (text, day) => ({ author: "reporter", text, created_at: `2026-01-0${day}T00:00:00Z` });
  const file = (changes = {}) =>
    jsonLines(
      ["done", "held", "edited", "both", "there", "reopened", "revived"].map((name) =>
        bead(`b-${name}`, {
          labels: ["a", "b"],
          status: name.startsWith("re") ? "closed" : "open",
          comments: name === "there" ? [comment("+1", 1), comment("Typo", 2)] : [],
          dependencies: name === "edited" ? [link("blocks", "b-there")] : [],
          ...changes[name],
        })
      ),
    );
  await bring(box, "issues.jsonl", file());
  const update = (id, ...flags) => box.ok("work-item", "update", id, ...flags);
  await update("b-done", "--status", "done");
  await update("b-edited", "--description", "Mine", "--status", "ready", "--label", "b", "--clear-blocked-by");
  await update("b-both", "--title", "Mine");
  await update("b-revived", "--status", "ready");
  await box.ok("work-item", "claim", "b-held");
  const before = await allItems(box);
  assert.deepEqual([counts(await bring(box, "moved/a.jsonl", file())), await allItems(box)], [[0, 0, 7, 0], before]);

  const changed = file({
    held: { status: "closed" },
    edited: { priority: 1, labels: ["a", "b", "c"] },
    both: { title: "Theirs" },
    there: { title: "New", status: "closed", comments: [comment("+1", 1), comment("Fixed", 2), comment("+1", 3)] },
    reopened: { status: "open" },
  });
  const result = await bring(box, "moved/a.jsonl", changed);
  assert.deepEqual([counts(result), result.keptNewer], [[0, 2, 3, 1], ["b-both"]]);
  assert.deepEqual([named(result.notes, /claimed/), named(result.notes, /stay closed/)], [["b-held"], ["b-reopened"]]);
  assert.deepEqual(
    Object.values(await column(box, "status")),
    ["done", "in_progress", "ready", "todo", "done", "done", "ready"],
  );
  const { workItem: edited } = await get(box, "b-edited");
  assert.deepEqual([edited.description, edited.priority, edited.labels, edited.blockedBy], ["Mine", 1, ["b", "c"], []]);
  const { workItem, comments } = await get(box, "b-there");
  assert.deepEqual([workItem.title, comments.map(({ body }) => body)], ["New", ["+1", "Fixed", "+1"]]);

  await update("b-held", "--status", "ready");
  assert.deepEqual(counts(await bring(box, "moved/a.jsonl", changed)), [0, 1, 5, 0]);
  assert.equal((await get(box, "b-held")).workItem.status, "done");
});

test("backlogs that use the same ids are told apart, wherever their files are", async (box) => {
  box.project();
  const login = prd(["Set up", "Log in", "Log out"], { branchName: "login" });
  const search = prd(["Set up", "Index", "Query"], { branchName: "search" });
  await bring(box, "prd.json", login);
  const second = await bring(box, "prd.json", search);
  assert.deepEqual([counts(second), second.renumbered[0]], [[3, 0, 0, 0], { from: "US-001", to: "local-1" }]);
  assert.deepEqual(counts(await bring(box, "archive/prd.json", login)), [0, 0, 3, 0]);
  // A story was put in between, which gave the later ones new ids.
  const longer = prd(["Set up", "Crawl", "Index", "Query"], { branchName: "search" });
  assert.deepEqual(counts(await bring(box, "prd.json", longer)), [1, 1, 2, 0]);

  const sheet = (...titles) => `ID,Title,Status\n${titles.map((title, i) => `${i + 1},${title},Open`).join("\n")}`;
  await bring(box, "a.csv", sheet("Set up", "Draw", "Paint"));
  assert.deepEqual(counts(await bring(box, "b.csv", sheet("Set up", "Cook"))), [2, 0, 0, 0]);
  assert.deepEqual(counts(await bring(box, "a (1).csv", sheet("Set up", "Draw", "Colour"))), [0, 1, 2, 0]);
  assert.deepEqual(counts(await bring(box, "b.csv", sheet("Sow", "Reap"))), [2, 0, 0, 0]);

  const described = (title) => `ID,Title,Description\n1,Wash,Twice\n2,${title},In the sun`;
  await bring(box, "c.csv", described("Dry"));
  assert.deepEqual(counts(await bring(box, "c (1).csv", described("Hang up"))), [0, 1, 1, 0]);

  const issue = (repo, title) => [{ number: 1, title, url: `https://example.invalid/o/${repo}/issues/1` }];
  await bring(box, "gh.json", issue("a", "Set up"));
  assert.deepEqual(counts(await bring(box, "gh.json", issue("b", "Set up"))), [1, 0, 0, 0]);
  assert.deepEqual(counts(await bring(box, "new.json", issue("a", "Install"))), [0, 1, 0, 0]);

  await bring(box, "a/TODO.md", "- [ ] Add tests\n- [ ] Lex\n- [ ] Parse");
  assert.deepEqual(counts(await bring(box, "b/TODO.md", "- [ ] Add tests\n- [ ] Print")), [2, 0, 0, 0]);
  const moved = await bring(box, "docs/TODO.md", "- [ ] Add tests\n- [ ] Emit\n## Done\n- [x] Lex");
  assert.deepEqual([counts(moved), named(moved.notes, /does not have/).length], [[1, 1, 1, 0], 1]);
});

test("parts of one backlog may be imported one by one, and name each other", async (box) => {
  box.project();
  const [epic, part] = [bead("b-1"), bead("b-2", { dependencies: [link("parent-child", "b-1")] })];
  const later = bead("b-3", { dependencies: [link("blocks", "b-1")] });
  await bring(box, "first.jsonl", jsonLines([epic, part]));
  await bring(box, "second.jsonl", jsonLines([later]));
  assert.deepEqual(counts(await bring(box, "all.jsonl", jsonLines([epic, part, later]))), [0, 0, 3, 0]);
  const { leftOut } = await bring(box, "one.jsonl", jsonLines([{ ...epic, dependencies: [link("blocks", "b-3")] }]));
  assert.deepEqual(named(leftOut, /cycle/), ["b-1 waits for b-3"]);
  assert.deepEqual(await column(box, "blockedBy"), { "b-1": ["b-2"], "b-2": [], "b-3": ["b-1"] });
});

test("an item whose status is not known is kept from agents until the user says what it means", async (box) => {
  box.project();
  const file = "Task,Status\nOne,Live\nTwo,Sketched\nThree,Open";
  const { notes } = await bring(box, "a.csv", file, "--status", "ready");
  assert.deepEqual(named(notes, /--map-status/), ["Live", "Sketched"]);
  assert.deepEqual(await column(box, "status", "title"), { One: "todo", Two: "todo", Three: "ready" });
  await bring(box, "a.csv", file, "--status", "ready", "--map-status", "live=done", "--map-status", "Sketched=open");
  await bring(box, "a.csv", file);
  assert.deepEqual(await column(box, "status", "title"), { One: "done", Two: "ready", Three: "ready" });
  await box.refused("usage", "work-item", "import", box.path("a.csv"), "--map-status", "Live");
});

test("other work never takes the place of an earlier item in silence", async (box) => {
  box.project();
  const sheet = (third) => `ID,Title,Status\n1,Set up,Open\n2,Add CI,Open\n3,${third}`;
  await bring(box, "a.csv", sheet("Log in,Done"));
  assert.deepEqual(counts(await bring(box, "a.csv", sheet("Export,Open"))), [1, 0, 2, 0]);
  const { notes } = await bring(box, "b.csv", sheet("Print,Open"), "--dry-run");
  assert.deepEqual(named(notes, /continues.*--separate/), [box.path("a.csv")]);
  assert.deepEqual(named(notes, /another title/), ['local-4 from "Export" to "Print"']);
  assert.deepEqual(counts(await bring(box, "b.csv", sheet("Print,Open"), "--separate")), [3, 0, 0, 0]);
  await bring(box, "b.csv", sheet("Print,Open").replace("Open", "Done"));
  assert.deepEqual(Object.values(await column(box, "status")), [
    ...["todo", "todo", "done", "todo"],
    ...["done", "todo", "todo"],
  ]);

  const list = (...parents) => parents.map((parent) => `- [ ] ${parent}\n  - [ ] Add tests\n`).join("");
  await bring(box, "TODO.md", `${list("Lex", "Parse")}## Old\n- [x] Release`);
  assert.deepEqual(counts(await bring(box, "TODO.md", `${list("Parse", "Emit")}## Newer\n- [ ] Release`)), [
    3,
    0,
    2,
    0,
  ]);
});
