import assert from "node:assert/strict";
import fc from "fast-check";
import { fromAdf } from "../../lib/trackers/jira/adf-reader.ts";
import { toAdf } from "../../lib/trackers/jira/adf-writer.ts";
import { fromWiki, toWiki } from "../../lib/trackers/jira/wiki.ts";
import { adfProblems, withContracts } from "../support/services/contracts.ts";
import { testServices, trackedProject } from "../support/services/providers.ts";

const testJira = (name, body) => testServices(name, body, /Jira/);
const update = async (box, ...args) => (await box.ok("work-item", "update", ...args)).workItem;
const titles = async (box, ...flags) =>
  (await box.ok("work-item", "list", ...flags)).workItems.map(({ title }) => title);
const trips = (markdown) => [fromAdf(toAdf(markdown)), fromAdf(fromWiki(toWiki(toAdf(markdown))))];

function markdownSamples() {
  const pieces =
    "a b_c __init__ *x* **y** `z` `{{a}}` Vec<T> {code} {noformat} {quote} [~me] [t](https://example.com/a_b) https://example.com/x \\ \\\\ &amp; &#92; !i! | -- ?? h1. é 🙂 #1 {*} + ^"
      .split(" ");
  const words = fc.array(fc.constantFrom(...pieces), { maxLength: 5 }).map((more) => ["w", ...more].join(" "));
  const codeLine = fc.constantFrom(...pieces.filter((piece) => piece !== "{noformat}"), "", "  indented", "- x", "```");
  const code = fc.tuple(fc.constantFrom("", "json", "ts"), fc.array(codeLine, { maxLength: 4 })).map(
    ([language, lines]) => {
      const fence = lines.includes("```") ? "````" : "```";
      return [fence + language, "x", ...lines, "y", fence].join("\n");
    },
  );
  const listOf = (item) =>
    fc.tuple(fc.constantFrom(0, 1, 3), fc.array(item, { minLength: 1, maxLength: 3 })).map(([start, items]) =>
      items.map((text, index) => {
        const bullet = start ? `${start + index}. ` : "- ";
        return bullet + text.replace(/\n(?=.)/g, `\n${" ".repeat(bullet.length)}`);
      }).join("\n")
    );
  const under = (block) => fc.tuple(words, block).map((parts) => parts.join("\n"));
  const list = listOf(
    fc.oneof(words, under(words), under(code), under(listOf(words).filter((text) => !text.startsWith("3")))),
  );
  const block = fc.oneof(under(words), code, list, words.map((text) => `## ${text}`), words.map((text) => `> ${text}`));
  const documents = fc.array(block, { minLength: 1, maxLength: 3 }).map((blocks) => blocks.join("\n\nthen\n\n"));
  const odd = [
    "```\n```",
    "> > deep",
    `${">".repeat(10_000)} deeper`,
    `${"- ".repeat(5000)}deeper`,
    "<!-- hidden -->",
    "| a |\n|-|\n| 1 |",
    "h1. Plain\nbq. too",
    "- [ ] a\n- [x] b",
    "a\n\n---\n\nb",
    "[ref]: https://example.com",
    "- a\n\n  b\n- c",
    "```\n{code} {noformat}\n```",
    "- ```\n  x\n  ```",
  ];
  return [...odd, ...fc.sample(documents, { seed: 6, numRuns: 300 })];
}

Deno.test("code, lists and words that look like markup survive both of Jira's formats", () => {
  for (const markdown of markdownSamples()) assert.deepEqual(trips(markdown), [markdown, markdown]);
});

withContracts(Deno.test)("Markdown becomes ADF that Atlassian's schema accepts", async () => {
  for (const markdown of markdownSamples()) assert.deepEqual(await adfProblems(toAdf(markdown)), []);
});

Deno.test("Markdown becomes Jira's own structure, and never its macros or mentions", () => {
  const markdown = "## Do\n\n1. **one**\n   - `two`\n\n```json\n{}\n```\n\n{color:red} [~admin]";
  assert.deepEqual(toAdf(markdown).content.map(({ type }) => type), [
    "heading",
    "orderedList",
    "codeBlock",
    "paragraph",
  ]);
  assert.equal(
    toWiki(toAdf(markdown)),
    "h2. Do\n\n# {*}one{*}\n#* {{two}}\n\n{code:json}\n{}\n{code}\n\n\\{color:red\\} \\[\\~admin\\]",
  );
});

Deno.test("what people write in Jira is read as Markdown", () => {
  const wiki =
    "h1. Bug\r\nSee *this* and [docs|https://example.com]: {code:java}int x;{code}\r\n\r\n* a\r\n** b\r\n# c\r\nbq. said";
  assert.equal(
    fromAdf(fromWiki(wiki)),
    "# Bug\n\nSee **this** and [docs](https://example.com): \n\n```java\nint x;\n```\n\n- a\n  - b\n\n1. c\n\n> said",
  );
  assert.equal(fromAdf(fromWiki(`${"#".repeat(30_000)} a`)).length, 30_002);
  const node = (type, attrs, ...content) => ({ type, attrs, content });
  const text = (text) => ({ type: "text", text });
  const row = (...cells) =>
    node("tableRow", {}, ...cells.map((cell) => node("tableCell", {}, node("paragraph", {}, text(cell)))));
  const document = node(
    "doc",
    {},
    node(
      "paragraph",
      {},
      node("mention", { text: "@Octo" }),
      text(" see "),
      node("inlineCard", { url: "https://example.com" }),
    ),
    node(
      "taskList",
      {},
      node("taskItem", { state: "DONE" }, text("a")),
      node("taskList", {}, node("taskItem", { state: "TODO" }, text("b"))),
    ),
    node("table", {}, row("k", "v"), row("1", "a|b")),
    node("expand", { title: "More" }, node("paragraph", {}, text("inside"))),
  );
  assert.equal(
    fromAdf(document),
    "@Octo see https://example.com\n\n- [x] a\n  - [ ] b\n\n| k | v |\n| --- | --- |\n| 1 | a\\|b |\n\nMore\n\ninside",
  );
});

testJira("a filter's text cannot change the query", async (box, jira) => {
  const label = 'x"OR"\\';
  await box.item("Odd", "--label", label);
  await box.item("Plain", "--label", "x");
  assert.deepEqual(await titles(box, "--label", label), ["Odd"]);
  for (const flag of ["--label", "--assignee", "--search"]) {
    assert.deepEqual(await titles(box, flag, 'x"\nOR project = "INT'), []);
  }
  assert(
    jira.sent(/search/)[1].body.jql.startsWith(
      String.raw`project = "INT" AND labels = "x\"\nOR project = \"INT" ORDER`,
    ),
  );
});

testJira("a status is read from the label, then the status's name, then its category", async (box, jira) => {
  Object.assign(jira.workflow, {
    "Ready": "new",
    "Blocked": "indeterminate",
    "In Review": "indeterminate",
    "Won’t Do": "done",
    "Odd": "undefined",
  });
  for (const status of Object.keys(jira.workflow)) jira.addIssue({ title: status, status });
  jira.addIssue({ title: "Labelled", status: "In Progress", labels: ["status:ready", "x"] });
  const expected = {
    todo: ["To Do", "Odd"],
    ready: ["Ready", "Labelled"],
    in_progress: ["In Progress", "In Review"],
    blocked: ["Blocked"],
    done: ["Done"],
    wont_do: ["Won’t Do"],
  };
  for (const [status, its] of Object.entries(expected)) assert.deepEqual(await titles(box, "--status", status), its);
  trackedProject(box, jira.tracking, { automation: { selector: { statuses: ["ready"], excludeLabels: ["x"] } } });
  assert.equal(
    (await box.ok("automation", "eligible-work")).components[0].workItems.map(({ title }) => title).join(),
    "Ready",
  );
});

testJira("the workflow moves only as a board, by its statuses or by the given transitions", async (box, jira) => {
  await box.item("A", "--status", "done");
  const [issue] = jira.issues;
  assert.deepEqual([issue.status, issue.labels], ["To Do", ["status:done"]]);
  const use = (statusOptions?) =>
    trackedProject(box, { ...jira.tracking, board: { kind: "jira-workflow", statusOptions } });
  use();
  const places = [];
  for (const status of ["ready", "in_progress", "blocked", "wont_do", "done", "todo"]) {
    assert.equal((await update(box, 1, "--status", status)).status, status);
    places.push(issue.status);
  }
  assert.deepEqual(places, ["To Do", "In Progress", "In Progress", "Done", "Done", "To Do"]);

  jira.workflow.Selected = "new";
  use({ ready: "41", done: "99" });
  jira.fail(/^POST .*transitions/, { status: 409 });
  await box.item("B", "--status", "ready");
  assert.equal(jira.issues[1].status, "Selected");
  assert.match(
    await box.refused("no_transition", "work-item", "update", 1, "--status", "done"),
    /no transition 99\. It offers 21 \(to In Progress\)/,
  );
  jira.requiredField = "fixVersions";
  assert.match(
    await box.refused("tracker_refused", "work-item", "update", 1, "--status", "ready"),
    /fixVersions: Field is required/,
  );
  jira.mayTransition = false;
  assert.match(
    await box.refused("no_transition", "work-item", "update", 1, "--status", "in_progress"),
    /lacks the permission/,
  );
  assert.deepEqual([issue.status, issue.labels], ["To Do", []]);
});

testServices("a search that lags shows our own changes, and hides no lost create", async (box, jira) => {
  await box.item("A", "--status", "ready");
  jira.freezeIndex();
  await update(box, 1, "--status", "done");
  jira.addIssue({ title: "B" });
  jira.fail(/^POST \/issue$/, { status: 502, stored: true });
  assert.equal((await box.item("B", "--status", "ready")).id, "jira-INT-3");
  assert.deepEqual(await titles(box, "--status", "ready"), ["B"]);
  assert.equal(jira.issues.length, 3);
}, /Cloud/);

testJira("priority is Jira's field, or a label where the site has other names", async (box, jira) => {
  await box.item("A", "--priority", 0);
  assert.deepEqual([jira.issues[0].priority, jira.issues[0].labels], ["Highest", []]);
  jira.priorities = ["P1", "P2"];
  assert.equal((await update(box, 1, "--priority", 2)).priority, 2);
  assert.equal((await box.item("B", "--priority", 4)).priority, 4);
  assert.deepEqual(jira.issues.map(({ labels }) => labels), [["priority:2"], ["priority:4"]]);
  jira.addIssue({ title: "Old", priority: "Critical" });
  assert.equal((await box.ok("work-item", "get", "int-3")).workItem.priority, 1);
});

testJira("a renamed link type, a moved issue and a wrong issue type are all understood", async (box, jira) => {
  jira.linkTypes[0] = { id: "1", name: "Gates", inward: "waits for", outward: "gates" };
  trackedProject(box, { ...jira.tracking, blockerLinkType: "Gates" });
  await box.item("Blocker");
  await box.item("A", "--blocked-by", 1);
  assert.deepEqual(jira.issues[1].links.map(({ type, inwardIssue }) => [type.name, inwardIssue.key]), [[
    "Gates",
    "INT-1",
  ]]);
  Object.assign(jira.issues[0], { key: "OPS-9", formerKey: "INT-1" });
  assert.equal((await update(box, 1, "--title", "Moved")).id, "jira-OPS-9");

  trackedProject(box, { ...jira.tracking, issueType: "Story" });
  assert.match(
    await box.refused("tracker_refused", "work-item", "create", "--title", "B"),
    /now Story, to one of: Task, Bug/,
  );
  jira.fail(/^POST .*comment/, { status: 413, body: { errorMessages: ["Too many comments"] } });
  assert.match(await box.refused("tracker_refused", "work-item", "comment", 2, "--body", "x"), /Too many comments/);
  const swollen = "*a*\n".repeat(7000);
  assert.match(
    await box.refused("tracker_refused", "work-item", "update", 2, "--description", swollen),
    /CONTENT_LIMIT_EXCEEDED/,
  );
});
