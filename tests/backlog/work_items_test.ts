import assert from "node:assert/strict";
import fc from "fast-check";
import { importWorkItems } from "../../lib/backlog/import/transfer.ts";
import { listWorkItems } from "../../lib/backlog/work-items.ts";
import { MB } from "../../lib/system/limits.ts";
import { fold } from "../../lib/system/text/text.ts";
import { test } from "../support/sandbox.ts";

const ids = async (box, ...flags) =>
  (await box.ok("work-item", "list", ...flags)).workItems.map(({ id }) => Number(id.slice(6)));
const update = async (box, ...flags) => (await box.ok("work-item", "update", "local-1", ...flags)).workItem;
const jsonLines = (items) => items.map((item) => JSON.stringify(item)).join("\n");

test("an update changes what it names, and nothing else", async (box) => {
  box.project();
  const made = await box.item(
    "Work",
    "--description",
    "Text",
    "--label",
    "a",
    "--label",
    "b",
    "--assignee",
    "x",
    "--milestone",
    "v1",
  );
  assert.deepEqual([made.priority, made.status, made.blockedBy, made.claim], [2, "todo", [], null]);
  assert.deepEqual((await update(box, "--add-label", "c", "--remove-label", "a")).labels, ["b", "c"]);
  const closed = await update(box, "--status", "Wont-Do", "--priority", 0);
  assert.deepEqual([closed.status, closed.priority, closed.description, !!closed.closedAt], [
    "wont_do",
    0,
    "Text",
    true,
  ]);
  const cleared = await update(
    box,
    "--status",
    "in progress",
    "--clear-description",
    "--clear-labels",
    "--clear-assignees",
    "--clear-milestone",
  );
  assert.deepEqual([cleared.closedAt, cleared.description, cleared.labels, cleared.assignees, cleared.milestone], [
    null,
    null,
    [],
    [],
    null,
  ]);
});

test("mistakes are refused by name, and change nothing", async (box) => {
  box.project();
  const before = await box.item("Work");
  const UPDATE = ["work-item", "update", "local-1"];
  for (
    const [flags, message] of [
      [[], /Nothing to change/],
      [["--label", "a", "--clear-labels"], /--label and --clear-labels contradict/],
      [["--priority", 5], /--priority must be at most 4, but is 5/],
      [["--priority", "high"], /--priority must be a number, but is "high"/],
      [["--title", " "], /--title must not be blank/],
      [["--title", "x".repeat(1001)], /--title must be at most 1000 characters/],
      [["--description", "é".repeat(MB / 2 + 1)], /--description must be at most 1 MB/],
    ]
  ) assert.match(await box.refused("usage", ...UPDATE, ...flags), message);
  await box.refused("unknown_item", "work-item", "comment", "local-2", "--body", "x");
  assert.deepEqual((await box.ok("work-item", "get", "local-1")).workItem, before);
});

test("comments come back with the item, from a flag, a file or standard input", async (box) => {
  box.project();
  await box.item("Work");
  box.write("suite/note.txt", Uint8Array.of(0xff, 0xfe, ...[..."é\r\nb"].flatMap((each) => [each.charCodeAt(0), 0])));
  await box.ok("work-item", "comment", "local-1", "--body", "- '; DROP TABLE items; --");
  await box.ok("work-item", "comment", "1", "--body-file", "note.txt");
  await box.ok("work-item", "comment", "core:local-1", "--body-file", "-", { stdin: "\ufeffpiped" });
  const { comments } = await box.ok("work-item", "get", "local-1");
  assert.deepEqual(comments.map(({ body }) => body), ["- '; DROP TABLE items; --", "é\nb", "piped"]);
  box.write("suite/note.txt", Uint8Array.of(0x63, 0x61, 0x66, 0xe9));
  assert.match(
    await box.refused("bad_encoding", "work-item", "comment", "1", "--body-file", "note.txt"),
    /not valid UTF-8/,
  );
});

test("paging reaches every item once, also when items are added meanwhile", async (box) => {
  box.project();
  for (let number = 1; number <= 5; number++) await box.item("Work");
  const seen = [];
  for (let cursor = []; cursor;) {
    const page = await box.ok("work-item", "list", "--limit", 2, ...cursor);
    if (seen.push(...page.workItems.map(({ id }) => id)) === 2) await box.item("Late");
    cursor = page.nextCursor && ["--cursor", page.nextCursor];
  }
  assert.deepEqual(seen, [1, 2, 3, 4, 5, 6].map((number) => `local-${number}`));
  await box.refused("usage", "work-item", "list", "--cursor", "x' OR 1");
});

test("search finds any part, in any case and any script, and follows edits", async (box) => {
  box.project();
  for (
    const title of ["Größe der STRASSE", "ΟΔΥΣΣΕΥΣ", "日本語のメニュー", '100% "quoted" a_b*', "Привет 🚀", "İstanbul"]
  ) await box.item(title);
  const found = {
    "straße": [1],
    "GRÖSS": [1],
    "οδυσσευς": [2],
    "本": [3],
    "メニュ": [3],
    "%": [4],
    '"quo': [4],
    "a_": [4],
    "_b*": [4],
    "a%b": [],
    "ПРИВ": [5],
    "🚀": [5],
    "istan": [6],
    "local-6": [6],
    "1 G": [],
    "NEAR(": [],
  };
  for (const [search, expected] of Object.entries(found)) {
    assert.deepEqual(await ids(box, "--search", search), expected, search);
  }
  await update(box, "--title", "Other", "--description", "now a Needle");
  assert.deepEqual([await ids(box, "--search", "straße"), await ids(box, "--search", "needle")], [[], [1]]);
});

test("the index and a plain scan agree, with few matches and with many", async (box) => {
  box.project();
  const text = (maxLength) => fc.string({ unit: fc.constantFrom(...'abAßé日 "%🚀'), minLength: 1, maxLength });
  const titles = fc.sample(text(12), { seed: 1, numRuns: 2500 }).map((title) => `aaa${title}`);
  await box.workspace(async (workspace) => {
    await importWorkItems(workspace, { text: jsonLines(titles.map((title) => ({ title }))), source: "sample" });
    await fc.assert(
      fc.asyncProperty(text(4), async (search) => {
        const { workItems } = await listWorkItems(workspace, { search });
        assert.deepEqual(
          workItems.map(({ title }) => title),
          titles.filter((title) => fold(title).includes(fold(search))),
        );
      }),
      { seed: 2, numRuns: 60, examples: [["aaa"], ["a"]] },
    );
  });
});

for (const format of ["json", "jsonl"]) {
  test(`an export as ${format} imports whole, and a second time adds nothing`, async (box) => {
    box.project();
    await box.item(
      "Première \x1b[31m\u202e",
      "--description",
      "a\nb",
      "--label",
      "x",
      "--priority",
      1,
      "--status",
      "done",
    );
    await box.item("Second", "--blocked-by", "local-1");
    await box.ok("work-item", "comment", "local-2", "--body", "Note");
    const { stdout: stdin } = await box.run("work-item", "export", "--format", format);
    const IMPORT = ["work-item", "import", "-", "--component", "addon"];
    assert.equal((await box.ok(...IMPORT, { stdin })).created, 2);
    const again = await box.ok(...IMPORT, { stdin });
    assert.deepEqual([again.created, again.unchanged, again.commentsAdded], [0, 2, 0]);
    for (const id of ["local-1", "local-2"]) {
      assert.deepEqual(await box.ok("work-item", "get", `addon:${id}`), await box.ok("work-item", "get", id));
    }
    assert.equal((await box.item("Next", "--component", "addon")).id, "local-3");
  });
}

test("an import overwrites neither another item with the same id nor a newer edit", async (box) => {
  box.project();
  const mine = await box.item("Mine");
  const other = await box.item("Edited here");
  const stdin = jsonLines([
    { id: "local-1", title: "Theirs", createdAt: "2020-01-01T00:00:00Z" },
    { ...other, title: "Older wording", updatedAt: "2020-01-01T00:00:00Z" },
    { title: "Follows theirs", blockedBy: ["local-1"] },
  ]);
  const { renumbered, keptNewer } = await box.ok("work-item", "import", "-", { stdin });
  assert.deepEqual([renumbered, keptNewer], [[{ from: "local-1", to: "local-3" }], ["local-2"]]);
  const { workItems } = await box.ok("work-item", "list");
  assert.deepEqual([workItems.slice(0, 2), workItems[3].blockedBy], [[mine, other], ["local-3"]]);
});

test("an import reads what a spreadsheet or a model wrote, and refuses an empty file", async (box) => {
  box.project();
  await box.ok("work-item", "import", "-", {
    stdin: '```json\n{"title": "a", "priority": "1", "labels": [" ui "]}\n{"title": "b"}\n```\n',
  });
  const [{ priority, labels }, second] = (await box.ok("work-item", "list")).workItems;
  assert.deepEqual([priority, labels, second.title], [1, ["ui"], "b"]);
  assert.match(await box.refused("invalid_json", "work-item", "import", "-", { stdin: "" }), /is empty/);
});

test("one bad line refuses the whole import, and is named", async (box) => {
  box.project();
  for (
    const [code, lines, message] of [
      ["invalid_import", ['{"title": "b", "status": "soon"}'], /line 2: status must be one of .*"soon"/],
      ["invalid_json", ['{"title": "b"'], /line 2/],
      ["unknown_item", ['{"title": "b", "blockedBy": ["local-9"]}'], /core:local-9/],
      ["dependency_cycle", [
        '{"id": "x", "title": "b", "blockedBy": ["y"]}',
        '{"id": "y", "title": "c", "blockedBy": ["x"]}',
      ], /core:x → core:y/],
    ]
  ) {
    assert.match(
      await box.refused(code, "work-item", "import", "-", { stdin: ['{"title": "a"}', ...lines].join("\n") }),
      message,
    );
  }
  assert.deepEqual(await ids(box), []);
  box.write("suite/huge.json", "");
  Deno.truncateSync(box.path("suite/huge.json"), 257 * MB);
  assert.match(await box.refused("too_large", "work-item", "import", "huge.json"), /256 MB/);
});
