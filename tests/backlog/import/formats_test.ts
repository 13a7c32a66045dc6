import assert from "node:assert/strict";
import { encodeText } from "../../../lib/system/text/encoding.ts";
import { test } from "../../support/sandbox.ts";
import { allItems, bead, bring, column, counts, get, jsonLines, link, named, prd, workThrough } from "./support.ts";

const READY = { automation: { selector: { statuses: ["ready"] } } };

test("Beads keeps text and comments, and only blockers and subtasks make an item wait", async (box) => {
  box.project(READY);
  const file = jsonLines([
    bead("bd-a", {
      description: "Why",
      design: "How",
      acceptance_criteria: "It parses",
      priority: 0,
      labels: ["parser"],
      comments: [{ id: 1, author: "reporter", text: "Seen twice", created_at: "2026-01-06T00:00:00Z" }],
    }),
    bead("bd-epic", { dependencies: [link("blocks", "bd-a")] }),
    bead("bd-epic.1", { dependencies: [link("parent-child", "bd-epic")] }),
    bead("bd-b", { status: "in_progress", dependencies: [link("related", "bd-a"), link("discovered-from", "bd-a")] }),
    bead("bd-c", { status: "closed", closed_at: "2026-02-01T00:00:00Z" }),
    bead("bd-gone", { status: "tombstone" }),
  ]);
  const result = await bring(box, "issues.jsonl", file, "--status", "ready");
  assert.deepEqual([result.format, result.open, result.closed, result.notSelected], ["beads", 4, 1, null]);
  assert.deepEqual(named(result.leftOut, /Deleted/), ["bd-gone"]);
  assert.deepEqual(named(result.leftOut, /Fields/), ["issue_type"]);
  assert.deepEqual(named(result.leftOut, /related/), ["bd-b → bd-a"]);
  assert.deepEqual(named(result.notes, /in_progress/), ["bd-b"]);
  const { workItem, comments: [comment] } = await get(box, "bd-a");
  assert.equal(workItem.description, "Why\n\n## Design\n\nHow\n\n## Acceptance criteria\n\nIt parses");
  assert.deepEqual([workItem.priority, workItem.labels, workItem.createdAt], [
    0,
    ["parser"],
    "2026-01-05T08:00:00.123Z",
  ]);
  assert.deepEqual([comment.body, comment.author], ["Seen twice", "reporter"]);
  assert.equal((await get(box, "bd-c")).workItem.closedAt, "2026-02-01T00:00:00.000Z");
  assert.deepEqual(await workThrough(box), [["bd-a", "bd-b"], ["bd-epic.1"], ["bd-epic"]]);
});

test("cycles and missing blockers are reported, and parents and subtasks never wait for each other", async (box) => {
  box.project(READY);
  const file = jsonLines([
    bead("x-1", { dependencies: [link("blocks", "x-2"), link("blocks", "x-404")] }),
    bead("x-2", { dependencies: [link("blocks", "x-1")] }),
    bead("p-1"),
    bead("p-2", { dependencies: [link("parent-child", "p-1"), link("blocks", "p-1")] }),
    bead("q-1", { dependencies: [link("blocks", "q-2"), link("blocks", "q-3")] }),
    ...["q-2", "q-3"].map((id) => bead(id, { dependencies: [link("parent-child", "q-1")] })),
  ]);
  const { leftOut } = await bring(box, "issues.jsonl", file, "--status", "ready");
  assert.deepEqual(named(leftOut, /cycle/), ["x-2 waits for x-1"]);
  assert.deepEqual(named(leftOut, /not in the file/), ["x-1 waits for x-404"]);
  assert.deepEqual(counts(await bring(box, "issues.jsonl", file)), [0, 0, 7, 0]);
  assert.deepEqual(await workThrough(box), [["x-2", "p-1", "q-2", "q-3"], ["x-1", "p-2", "q-1"]]);
});

test("Task Master keeps each tag's tasks apart, with their subtasks", async (box) => {
  box.project();
  const subtasks = [
    { id: 1, title: "Tokens", status: "done" },
    { id: 2, title: "Errors", status: "pending", dependencies: [1] },
    { id: 3, title: "Speed", status: "cancelled", dependencies: ["2.2"] },
  ];
  const tasks = [
    { id: "1", title: "Set up", status: "done", description: "What", details: "How", testStrategy: "Run it" },
    { id: "2", title: "Lexer", status: "pending", priority: "high", dependencies: [1], subtasks },
  ];
  const next = { tasks: [{ id: 1, title: "Themes", status: "pending" }, { id: 2, title: "Icons", dependencies: [1] }] };
  assert.equal((await bring(box, "tasks.json", { master: { tasks }, next })).format, "task-master");
  assert.deepEqual((await allItems(box)).map((item) => [item.id, item.status, item.priority, `${item.blockedBy}`]), [
    ["tm-1", "done", 2, ""],
    ["tm-2", "todo", 1, "tm-1,tm-2.1,tm-2.2,tm-2.3"],
    ["tm-2.1", "done", 1, "tm-1"],
    ["tm-2.2", "todo", 1, "tm-2.1,tm-1"],
    ["tm-2.3", "wont_do", 1, "tm-2.2,tm-1"],
    ["tm-next-1", "todo", 2, ""],
    ["tm-next-2", "todo", 2, "tm-next-1"],
  ]);
  const texts = await column(box, "description");
  assert.deepEqual([texts["tm-1"], texts["tm-2.2"]], [
    "What\n\n## Details\n\nHow\n\n## Test strategy\n\nRun it",
    "Part of: Lexer",
  ]);
  assert.deepEqual(counts(await bring(box, "older.json", JSON.stringify({ tasks }))), [0, 0, 5, 0]);
});

test("Backlog.md is read from its folder, with the tasks that were moved to completed", async (box) => {
  box.project();
  const task = (path, fields, body = "") => box.write(`app/backlog/${path}.md`, `---\n${fields}\n---\n${body}`);
  const criteria = "## Acceptance Criteria\n<!-- AC:BEGIN -->\n- [ ] #1 Tabs work\n<!-- AC:END -->\n";
  task("completed/task-1 - Old", "id: task-1\ntitle: Old\nstatus: Live");
  task(
    "tasks/task-2 - Tabs",
    "id: TASK-2\ntitle: Parser: accept tabs\nstatus: To Do\nassignee: @agent\nlabels:\n  - ui\npriority: low\ndependencies: [Task-01]",
    `\n## Description\n\nAll of them.\n\n${criteria}`,
  );
  task("tasks/task-2.10 - Part", "id: 2.10\ntitle: Part\nstatus: Done\nmilestone:\nparent_task_id: task-2");
  task("drafts/task-3 - Idea", "id: task-3\ntitle: Idea\nstatus: Draft");
  box.write("app/backlog/tasks/plan.pdf", new Uint8Array([0, 200]));
  for (const name of ["._task-2 - Tabs.md", "scan.md"]) {
    box.write(`app/backlog/tasks/${name}`, new Uint8Array([0, 5, 200]));
  }
  const { format, leftOut } = await box.ok("work-item", "import", box.path("app/backlog"));
  assert.deepEqual([format, named(leftOut, /Files/), named(leftOut, /Folders/)], [
    "backlog-md",
    ["tasks/._task-2 - Tabs.md", "tasks/plan.pdf", "tasks/scan.md"],
    ["drafts"],
  ]);
  const { workItem: item } = await get(box, "task-2");
  assert.deepEqual([item.title, item.assignees, item.labels, item.priority, item.blockedBy, item.description], [
    ...["Parser: accept tabs", ["agent"], ["ui"], 3, ["task-1", "local-1"]],
    "All of them.\n\n## Acceptance Criteria\n- [ ] #1 Tabs work",
  ]);
  assert.deepEqual(await column(box, "status"), { "task-1": "done", "task-2": "todo", "local-1": "done" });
  for (const path of ["app", "app/backlog/tasks", "app/backlog/tasks/task-2 - Tabs.md"]) {
    assert.equal((await box.ok("work-item", "import", box.path(path))).created, 0, path);
  }
  task("tasks/task-4 - Bad", "id: task-4\ntitle: [\nstatus: To Do");
  assert.match(await box.refused("invalid_import", "work-item", "import", box.path("app")), /task-4 - Bad.md.*YAML/);
});

test("Ralph's stories are taken in the order of their ranks, also past the fourth", async (box) => {
  box.project(READY);
  const file = prd(["A", "B", "C", "D", "E", "F"]);
  file.userStories[0].priority = 10;
  file.userStories[2].passes = true;
  assert.equal((await bring(box, "prd.json", file, "--status", "ready")).format, "ralph");
  assert.equal((await get(box, "US-001")).workItem.description, "## Acceptance criteria\n\nTypecheck passes");
  file.userStories[5].priority = 0;
  await bring(box, "prd.json", file);
  assert.deepEqual(await workThrough(box), [["US-006"], ["US-002"], ["US-004"], ["US-005"], ["US-001"]]);
});

test("gh's issues keep their text and stay closed, whichever fields were asked for", async (box) => {
  box.project();
  const issues = [
    {
      number: 7,
      title: "Old bug",
      body: "Steps",
      state: "CLOSED",
      labels: [{ name: "bug" }],
      milestone: { title: "1" },
    },
    { number: 8, title: "No", state: "CLOSED", stateReason: "NOT_PLANNED" },
    { number: 9, title: "New", state: "OPEN", comments: [{ author: { login: "reporter" }, body: "Me too" }] },
  ];
  const saved = encodeText(JSON.stringify(issues), { name: "utf-16le", bom: true });
  assert.deepEqual(counts(await bring(box, "issues.json", saved)), [3, 0, 0, 1]);
  const fewer = await bring(box, "fewer.json", issues.map(({ number, title }) => ({ number, title })));
  assert.deepEqual([fewer.format, counts(fewer), named(fewer.notes, /lacks/)], ["gh", [0, 0, 3, 0], ["state"]]);
  assert.deepEqual(await column(box, "status"), { "gh-7": "done", "gh-8": "wont_do", "gh-9": "todo" });
  const { workItem } = await get(box, "gh-7");
  assert.deepEqual([workItem.description, workItem.labels, workItem.milestone], ["Steps", ["bug"], "1"]);
});

test("a checklist gives its boxes, with their subtasks, notes, marks and headings", async (box) => {
  box.project();
  const text = `# Plans\nSome words.\n
## Parser
- [ ] Accept tabs, see #12 ~3d #bug @agent
  - [X] In strings
  - only at the start
* [ ] ~~Rewrite it~~
- [a link](https://example.invalid)
\`\`\`
- [ ] An example
\`\`\`
## Printer
-[ ] Add tests
1. [ ] Add tests
## Done ✓
- [ ] Ship it
`;
  const { format, leftOut } = await bring(box, "notes.md", text);
  assert.equal(format, "markdown");
  assert.deepEqual((await allItems(box)).map((item) => [item.title, item.status, `${item.labels}`, item.description]), [
    ["Accept tabs, see #12", "todo", "Parser,bug", "~3d\n\n- only at the start"],
    ["In strings", "done", "Parser", "Part of: Accept tabs, see #12"],
    ["Rewrite it", "wont_do", "Parser", null],
    ["Add tests", "todo", "Printer", null],
    ["Add tests", "todo", "Printer", null],
    ["Ship it", "done", "", null],
  ]);
  assert.deepEqual((await get(box, "local-1")).workItem.blockedBy, ["local-2"]);
  assert.equal(named(leftOut, /not an item/).length, 3);
  assert.deepEqual(counts(await bring(box, "notes.md", text)), [0, 0, 6, 0]);

  const bullets = "- Wrap long\n  lines\n- Sort ✅\n## Recently completed\n- Print\n";
  await box.refused("invalid_json", "work-item", "import", box.write("README.md", bullets));
  assert.equal((await bring(box, "README.md", bullets, "--format", "markdown", "--dry-run")).closed, 2);
  await bring(box, "TODO.md", bullets);
  assert.equal((await get(box, "local-7")).workItem.title, "Wrap long lines");
  assert.equal((await bring(box, "indented.txt", "Mine:\n\n\t- [ ] One\n\t\t- [x] Two\n")).created, 2);
});

test("a line such as Done: acts as a heading, and no part of a checklist is dropped in silence", async (box) => {
  box.project();
  const read = (text) => bring(box, "TODO.md", text, "--dry-run");
  const statuses = async (text) => (await read(text)).items.map(({ title, status }) => `${title} ${status}`);
  assert.deepEqual(await statuses("To do:\n- a\nDone:\n- b\nBugs:\n- c\n\n**Done**\n\n- d\n"), [
    ...["a todo", "b done", "c todo", "d done"],
  ]);
  assert.deepEqual(await statuses("- Get it\ndone\n- b\n"), ["Get it done todo", "b todo"]);
  assert.deepEqual(await statuses("---\nToday:\n- [ ] a\n---\n- [ ] b\n"), ["a todo", "b todo"]);
  assert.deepEqual(await statuses("[[Plans]]\n- [ ] a\n"), ["a todo"]);
  const { leftOut } = await read("---\ntags: x\n---\n## Fix login\n## [ ] Sort\n- [ ] a\n## Done\n");
  assert.deepEqual(named(leftOut, /not an item/), ["the front matter", "## Fix login", "## [ ] Sort"]);
});

test("our own items are still read as such if they have stray keys that hide nothing", async (box) => {
  box.project();
  for (
    const [format, file] of [
      ["devnexus", [{ id: "a-1", title: "a", number: 3 }]],
      ["devnexus", [{ id: "a-1", title: "a", issue_type: "bug", status: "ready" }]],
      ["devnexus", [{ title: "a", details: null, done: false, completedAt: null, text: "" }]],
      ["devnexus", [{ title: "a", links: [{ title: "Manual", url: "manual.html" }] }]],
      ["devnexus", { title: "a", userStories: ["As a user"] }],
      ["devnexus", { items: [{ title: "a" }], old: { tasks: [{ id: 1, title: "b", status: "todo" }] } }],
      ["gh", [{ title: "a", body: "Text" }]],
      ["gh", [{ id: "I_kw1", number: 1, title: "a" }]],
    ]
  ) {
    const result = await bring(box, "items.json", file, "--dry-run");
    assert.deepEqual([result.format, result.items.map(({ title }) => title)], [format, ["a"]], JSON.stringify(file));
  }
});

test("a sheet may say in other columns that an item is closed", async (box) => {
  box.project();
  const file = "Task,Status,Resolution,% Complete\na,,,100%\nb,,,40%\nc,Closed,Won't Fix,\nd,Open,,yes";
  const { items, notes } = await bring(box, "a.csv", file, "--dry-run");
  assert.deepEqual(items.map(({ status }) => status), ["done", "todo", "wont_do", "done"]);
  assert.deepEqual(named(notes, /despite/), ['"d"']);
});

test("Jira's and Linear's CSV keep repeated columns, links and their own statuses", async (box) => {
  box.project();
  const jira = [
    "Summary,Issue key,Issue id,Status,Status Category,Resolution,Priority,Labels,Labels,Comment,Comment,Parent," +
    "Inward issue link (Blocks),Outward issue link (Blocks),Inward issue link (Relates),Created",
    'Epic,AB-1,101,Refining,To Do,,Highest,a,b,"25/Oct/25 1:53 PM;reporter;One; two",Three,,,,,25/Oct/25 12:53 PM',
    "Part,AB-2,102,Live,Done,Done,Low,,,,,101,,AB-3,AB-4,",
    "Later,AB-3,103,Open,To Do,,Medium,,,,,,AB-4,,,",
    "No,AB-4,104,Closed,Done,Won't Do,Medium,,,,,,,,,",
  ];
  const { format, leftOut } = await bring(box, "jira.csv", jira.join("\r\n"));
  assert.deepEqual([format, named(leftOut, /Fields/)], ["jira", ["Inward issue link (Relates)"]]);
  const { workItem, comments } = await get(box, "AB-1");
  assert.deepEqual([workItem.labels, workItem.createdAt], [["a", "b"], "2025-10-25T12:53:00.000Z"]);
  assert.deepEqual(comments.map(({ author, body }) => [author, body]), [["reporter", "One; two"], [null, "Three"]]);
  const linear = [
    "ID,Team,Title,Description,Status,Priority,Labels,Completed,Canceled,Parent issue,Blocked by",
    'EN-1,Core,One,\'- a list,Todo,Urgent,"Bug, UI",,,,"EN-2, EN-3"',
    "EN-2,Core,Two,,Live,No priority,,Tue Aug 23 2022 13:54:01 GMT+0000 (GMT),,EN-3,",
    "EN-3,Core,Three,,Canceled,High,,,,,",
  ];
  assert.equal((await bring(box, "linear.csv", linear.join("\n"))).format, "linear");
  assert.deepEqual((await allItems(box)).map((item) => [item.id, item.status, item.priority, `${item.blockedBy}`]), [
    ["AB-1", "todo", 0, "AB-2"],
    ["AB-2", "done", 3, ""],
    ["AB-3", "todo", 2, "AB-4,AB-2"],
    ["AB-4", "wont_do", 2, ""],
    ["EN-1", "todo", 0, "EN-2,EN-3"],
    ["EN-2", "done", 2, ""],
    ["EN-3", "wont_do", 1, "EN-2"],
  ]);
  const { workItem: one } = await get(box, "EN-1");
  assert.deepEqual([one.labels, one.description], [["Bug", "UI"], "- a list"]);
});

test("CSV reads the same however it was saved", async (box) => {
  box.project();
  const rows = [
    ["ID", "Title", "Description", "Status", "Tags", "Tags", "Depends on"],
    ["1", "Café menu", '"a; b, ""c""\nd"', "Done", "x", "y", ""],
    ["2", "Prices in €", "", "to do", "", "", "1"],
  ];
  const csv = (delimiter = ",") => rows.map((row) => row.join(delimiter)).join("\r\n");
  const western = Uint8Array.from(csv(";"), (character) => character === "€" ? 0x80 : character.charCodeAt(0));
  const variants = {
    semicolons: csv(";"),
    spaces: csv(", "),
    utf16: encodeText(csv("\t"), { name: "utf-16le", bom: true }),
    western,
    declared: `\ufeffsep=|\n${csv("|")}`,
    titled: `Tasks,,\n[draft], for March\n\n${csv()}`,
    gaps: `\n${csv().replaceAll("\r\n", "\n,,,,,,\n\n")}\n,,\n`,
    total: `${csv()}\n,Total,,2`,
    upper: csv().replace(/.*/, (header) => header.toUpperCase()),
  };
  const timeless = (items) => items.map((item) => ({ ...item, createdAt: 0, updatedAt: 0, closedAt: 0 }));
  const { items } = await bring(box, "plain.csv", csv(), "--dry-run");
  assert.deepEqual(items.map((item) => [item.title, item.description, item.status, item.labels, item.blockedBy]), [
    ["Café menu", 'a; b, "c"\nd', "done", ["x", "y"], []],
    ["Prices in €", null, "todo", [], ["local-1"]],
  ]);
  const results = {};
  for (const [name, content] of Object.entries(variants)) {
    results[name] = await bring(box, `${name}.csv`, content, "--dry-run");
    assert.deepEqual(timeless(results[name].items), timeless(items), name);
  }
  assert.deepEqual(named(results.western.notes, /windows-1252/), ["Café", "€"]);
  assert.deepEqual(named(results.titled.leftOut, /above/), ["line 1", "line 2"]);

  const cyrillic = new Uint8Array([...new TextEncoder().encode("Title,Status\n"), 0xcc, 0xe5, 0xed, 0xfe, 44]);
  assert.match(await box.refused("bad_encoding", "work-item", "import", box.write("ru.csv", cyrillic)), /--encoding/);
  assert.equal(
    (await bring(box, "ru.csv", cyrillic, "--encoding", "windows-1251", "--dry-run")).items[0].title,
    "Меню",
  );
});

test("a file that is not recognised, or is faulty anywhere, is refused whole", async (box) => {
  box.project();
  for (
    const [name, text, message, ...flags] of [
      ["package.json", '{"name": "x"}', /not in a format/],
      ["other.json", '[{"title": "a", "description": "b", "state": "closed", "iid": 1}]', /"state"/],
      ["other.json", '[{"title": "a", "completed": true}]', /"completed"/],
      ["other.json", '{"title": "Board", "cards": [{"title": "a"}]}', /"cards"/],
      ["mixed.jsonl", jsonLines([bead("bd-1"), { id: "bd-2" }]), /line 2 has no title/],
      ["long.jsonl", jsonLines([bead("bd-1"), bead("bd-2", { title: "x".repeat(1001) })]), /bd-2: title must be/],
      ["untitled.csv", "Key,Type,Status\nA-1,Task,Done\nA-2,Bug,Open", /no header with a column for the title/],
      ["blank.csv", "Title,Status\n,Open", /no row with a title/],
      ["cut.csv", 'Title,Status\na,Done\n"b,Done', /not valid CSV/],
      ["wide.csv", "Title,Status\na,Done\nb, c,Done", /line 3 has 3 cells/],
      ["prd.json", '[{"title": "a"}]', /not Ralph's|must be an object/, "--format", "ralph"],
    ]
  ) {
    assert.match(await box.refused("invalid_import", "work-item", "import", box.write(name, text), ...flags), message);
  }
  // These have the codes that they had when only JSON was imported.
  for (
    const [code, name, content, message] of [
      ["invalid_json", "notes.txt", "Just some words.", /not in a format.*--format/],
      ["invalid_json", "people.csv", "name,city\nx,y", /not in a format/],
      ["invalid_json", "books.csv", "title,year\nx,1999", /not in a format/],
      ["invalid_json", "empty.csv", "\n", /is empty\. Export/],
      ["invalid_import", "null.txt", "null", /must be an object/],
      ["bad_encoding", "western.txt", new Uint8Array([99, 97, 102, 0xe9]), /not in a format.*UTF-8/],
      ["bad_encoding", "sheet.xlsx", "PK\x03\x04", /as CSV/],
    ]
  ) {
    assert.match(await box.refused(code, "work-item", "import", box.write(name, content)), message);
  }
  assert.match(await box.refused("not_a_file", "work-item", "import", "."), /has no tasks/);
  await box.refused("usage", "work-item", "import", box.path("books.csv"), "--status", "done");
  assert.deepEqual(await allItems(box), []);
  const { leftOut } = await bring(box, "books.csv", "title,year\nx,1999\n,2000", "--format", "csv");
  assert.deepEqual([named(leftOut, /Fields/), named(leftOut, /without a title/)], [["year"], ["line 3"]]);
});
