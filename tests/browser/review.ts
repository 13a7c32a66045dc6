import assert from "node:assert/strict";
import { claude, prints, standIn, withProfiles } from "../agents/stand-ins.ts";
import {
  commitFiles,
  filesOn,
  itemStatus,
  land,
  landMore,
  numbered,
  reviewProject,
  start,
  WORK,
} from "../review/scenes.ts";
import { reports } from "../support/agents.ts";
import { spawnDashboard } from "../support/dashboard.ts";
import { Sandbox, until } from "../support/sandbox.ts";
import { CORE } from "../worktrees/helpers.ts";
import { launchChromium } from "./support/chromium.ts";
import { HTML, isGone, isInert, openPage, shows, test } from "./support/page.ts";

// One project and one browser serve all the tests. Each lands its own changes, so each can run alone.

const box = new Sandbox();
let dashboard, browser, context, page, origin;

Deno.test.beforeAll(async () => {
  // The check waits while the test holds it, and fails if a file `caller` is there without `helper`.
  const check = box.write(
    "check.sh",
    `while [ -e ${box.path("hold")} ]; do sleep 0.05; done\n` +
      "if [ -e caller ] && [ ! -e helper ]; then echo 'helper is missing'; exit 1; fi\n",
  );
  reviewProject(
    box,
    withProfiles(["claude"], { verification: { focusedCommands: [`sh ${check}`], enforce: true, prove: true } })
      .automation,
  );
  box.install();
  [dashboard, browser] = await Promise.all([spawnDashboard(box), launchChromium()]);
  origin = new URL(dashboard.url).origin;
  context = await browser.newContext({ viewport: { width: 1280, height: 900 } });
  page = await openPage(context, dashboard.url);
});

Deno.test.afterAll(async () => {
  await browser?.close();
  await dashboard?.stop();
  await box.close();
});

const region = (name) => page.getByRole("region", { name, exact: true });
const button = (name, within = page) => within.getByRole("button", { name, exact: true });
const dialog = () => page.getByRole("dialog");
const pane = (id) => page.getByRole("article", { name: `core:${id}`, exact: true });
const queued = (id) => page.locator(`.queue a[href$="${id}"]`);
const stateOf = async (id) => (await box.ok("review", "show", id)).change.state;
const isReady = (id) => pane(id).locator("header [aria-disabled=false]").first().waitFor();

async function open(id) {
  await page.goto(`${origin}/review?change=core:${id}`);
  await isReady(id);
}

async function click(id, action, confirmation = action) {
  await isReady(id);
  await button(action, pane(id)).click();
  await button(confirmation, dialog()).click();
}

async function press(id, key, message = "") {
  await isReady(id);
  await page.keyboard.press(key);
  await dialog().waitFor();
  await page.keyboard.type(message);
  await page.keyboard.press("Enter");
}

test("the queue shows proof, flags, size and cost, and only it loads the diff code", async () => {
  await page.goto(origin);
  await shows(page.getByRole("main"), "Finished in 24 h");
  const scripts = () =>
    page.evaluate(() =>
      performance.getEntriesByType("resource").filter(({ name }) => name.endsWith(".js"))
        .map(({ decodedBodySize }) => decodedBodySize)
    );
  const atFirst = await scripts();
  assert(atFirst.reduce((sum, bytes) => sum + bytes) < 300_000);

  const { id, folder } = await start(
    box,
    { "sum.js": "const sum = 1; // One\n", "deno.lock": "{}\n" },
    "--status",
    "ready",
  );
  const work = [`dev-nexus work-item claim ${id} >&2`, `dev-nexus worktree merge ${folder} >&2`];
  standIn(box, "claude", ...work, prints(claude.result()), reports({ summary: "Added the sum" }));
  await box.ok("automation", "run-once");
  await page.locator(".need", { hasText: "sum.js" }).getByRole("link", { name: "Review the change" }).click();
  await shows(queued(id), "Untested", "Dependencies", "2 files", "+2 −0", "$0.25");
  await shows(pane(id), "It changes a lock file. deno.lock", "Checks passed", "Added the sum", "1 attempt");
  await shows(page.getByRole("group", { name: "Files" }), "deno.lock", "sum.js");
  assert.deepEqual(await region("sum.js").locator("[class^=hljs]").allInnerTexts(), ["const", "1", "// One"]);
  assert.equal((await scripts()).length, atFirst.length + 1);

  await pane(id).getByRole("link", { name: `core:${id}` }).click();
  await shows(dialog().getByRole("region", { name: "Attempts" }), "Landed", "Attempt 1", "$0.25");
  await shows(region("Change"), "Pending", "Dependencies", "+2 −0");
  await dialog().getByRole("link", { name: "See the diff" }).click();
  await isGone(dialog());

  await page.setViewportSize({ width: 360, height: 740 });
  assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 360);
  await page.getByRole("link", { name: "Back to the queue" }).click();
  await queued(id).click();
  await click(id, "Accept");
  await shows(region("Decisions"), `Accepted core:${id}.`);
  assert(filesOn(box, "main").includes("sum.js"));
  await page.setViewportSize({ width: 1280, height: 900 });
});

test("each decision is made by key, and the next change comes up", async () => {
  const [one, two, three] = [
    await land(box, { one: "1\n" }),
    await land(box, { two: "2\n" }),
    await land(box, { three: "3\n" }),
  ];
  await open(one);
  await page.keyboard.press("j");
  await isReady(two);
  await page.keyboard.press("k");
  await isReady(one);
  await page.keyboard.press("a");
  await dialog().waitFor();
  await landMore(box, one, { unread: "\n" });
  await shows(dialog(), "An agent has just added to this change");
  assert(await button("Accept", dialog()).isDisabled());
  await page.keyboard.press("Escape");
  await isGone(dialog());

  await press(one, "a");
  await press(two, "r", "Not 1 or a, v");
  await press(three, "v", "Spell it out");
  await shows(queued(three), "Sent back");
  assert.deepEqual([await stateOf(one), await stateOf(two), await itemStatus(box, three)], [
    "accepted",
    "rejected",
    "ready",
  ]);
  assert.match((await box.ok("work-item", "get", two)).comments.at(-1).body, /Not 1 or a, v/);
  assert.equal((await box.ok("review", "show", three)).feedback[0].text, "Spell it out");

  await page.getByRole("link", { name: "Decided" }).click();
  await queued(two).click();
  await press(two, "u");
  await shows(region("Decisions"), `Restored core:${two}`);
  assert(filesOn(box, WORK).includes("two"));
});

test("a conflict names the other change, and the buttons decide with dependents", async () => {
  const first = await land(box, { list: numbered({ 3: "first" }) });
  const second = await land(box, { list: numbered({ 3: "second" }) });
  await open(first);
  await click(first, "Reject");
  await shows(
    page.getByRole("alert"),
    "was not rejected.",
    "Nothing was changed.",
    `core:${second}`,
    "in list",
    "--with-dependents",
  );
  assert.equal(await stateOf(first), "pending");
  await button("Reject with dependents").click();
  await shows(region("Decisions"), "Rejected core:");
  assert.deepEqual([await stateOf(first), await stateOf(second)], ["rejected", "rejected"]);

  await open(second);
  await click(second, "Restore");
  await button("Restore with dependents").click();
  await shows(region("Decisions"), "Restored core:");
  await click(second, "Reject");
  await button("Undo").click();
  await shows(region("Decisions"), `Restored core:${second},`);
  assert.deepEqual([await stateOf(first), await stateOf(second)], ["pending", "pending"]);
  await box.ok("review", "accept", first, second);
});

test("a failed check is explained, also on a page that was opened after the decision began", async () => {
  const [helper, caller] = [await land(box, { helper: "\n" }), await land(box, { caller: "\n" })];
  await open(caller);
  box.write("hold", "");
  await click(caller, "Accept");
  await shows(region("Decisions"), `Accepting core:${caller}`, /Running sh .*check\.sh/);
  await shows(queued(caller), "Deciding");
  await queued(helper).click();
  await shows(region("helper"), "Added");
  await page.close();
  Deno.removeSync(box.path("hold"));

  page = await openPage(context, `${origin}/review`);
  await shows(page.getByRole("alert"), `core:${caller} was not accepted`, "helper is missing", "Item for helper");
  await button(`Accept together with core:${helper}`).click();
  await shows(region("Decisions"), "Accepted core:");
  await isGone(page.getByRole("alert"));
  assert.deepEqual([await stateOf(helper), await stateOf(caller)], ["accepted", "accepted"]);
});

test("remarks on lines become feedback with their file and line", async () => {
  commitFiles(box, CORE, { "notes.txt": numbered() });
  const id = await land(box, { "notes.txt": `top\n${numbered({ 12: "twelve" })}` });
  await open(id);
  for (const [line, text] of [["line 13", "Use a digit"], ["removed line 12", "Keep this"]]) {
    await button(`Remark on ${line}`).click();
    await page.locator("textarea:focus").fill(text);
  }
  await page.reload();
  await isReady(id);
  await button("Revise (2)").click();
  await dialog().getByRole("textbox").fill("Otherwise fine");
  await button("Send back", dialog()).click();
  await shows(region("Decisions"), `Sent core:${id} back`);
  assert.deepEqual((await box.ok("work-item", "get", id)).feedback.map(({ file, line, text }) => [file, line, text]), [
    ["notes.txt", 13, "Use a digit"],
    ["notes.txt", 13, "On the removed line 12 (line 12): Keep this"],
    [null, null, "Otherwise fine"],
  ]);
  await queued(id).click();
  await shows(region("Feedback"), "notes.txt:13", "Use a digit");
  assert.equal(await page.getByLabel("Your remark").count(), 0, "the drafts are gone");
});

test("binary files, renames, HTML and hidden characters are shown safely", async () => {
  commitFiles(box, CORE, { "before.txt": numbered({ 1: "moved" }) });
  const id = await land(box, {
    "before.txt": null,
    "after.txt": numbered({ 1: "moved" }),
    "logo.png": new Uint8Array([137, 80, 78, 71, 0, 0, 1]),
    "<b>page.html": `${HTML}\n`,
    "hidden.js": `let admin = "\u202eno"; \x1b[8mhide();\n${"x".repeat(5000)}end\n`,
  });
  await open(id);
  await shows(region("after.txt"), "before.txt → after.txt", "Renamed", "content is unchanged");
  await shows(region("logo.png"), "binary file");
  await shows(region("<b>page.html"), HTML);
  await shows(region("hidden.js"), '"U+202Eno"; U+001B[8mhide();');
  await button("Show 4,003 more characters").click();
  await shows(region("hidden.js"), "xend");
  await isInert(page);
});

test("of a 20,000-line diff only the rows near the screen are drawn, and each can be reached", async () => {
  const lines = (count, name) => Array.from({ length: count }, (_, n) => `const ${name}${n + 1} = ${n};\n`).join("");
  const small = Array.from({ length: 200 }, (_, n) => [`many/${100 + n}.js`, lines(10, `file${100 + n}_`)]);
  const id = await land(box, [{ "big.js": lines(18_000, "big") }, Object.fromEntries(small)]);
  await open(id);
  async function reaches(text) {
    await shows(page.locator(".diff"), text);
    await until(async () => await page.locator(".line").count() < 600, `few rows around ${text}`);
    assert(await page.locator(".file").count() <= 80);
  }
  await shows(pane(id), "+20,000", "201 files");
  await reaches("const big1 =");
  await page.evaluate("scrollTo(0, 9000 * 20 + document.querySelector('.file').offsetTop)");
  await reaches("const big9000 =");
  assert.equal(await page.getByText("const big1 =").count(), 0);
  await page.keyboard.press("n");
  await reaches("const big18000 =");
  await page.evaluate("scrollTo(0, 0); document.querySelector('.file-list').scrollTop = 1e6");
  await page.getByRole("group", { name: "Files" }).getByRole("button", { name: "many/299.js" }).click();
  await reaches("const file299_10 =");
  await until(
    async () => Math.abs((await region("many/299.js").boundingBox()).y - 450) < 450,
    "the file on the screen",
  );
});

test("items are added, edited and made ready on the board", async () => {
  await page.goto(`${origin}/board`);
  await page.getByRole("link", { name: "New item" }).waitFor();
  await page.keyboard.press("n");
  await page.locator("input:focus").fill("Sort the list");
  await dialog().getByLabel("Labels").fill("easy, list");
  await dialog().getByLabel("Blocked by").fill("local-999");
  await button("Add item").click();
  await shows(dialog().getByRole("alert"), "local-999");
  await dialog().getByLabel("Blocked by").fill("");
  await button("Add item").click();
  await isGone(dialog());

  await region("To do").getByRole("link", { name: "Sort the list" }).click();
  const id = new URL(page.url()).searchParams.get("item");
  await button("Edit").click();
  await dialog().getByLabel("Title").fill("Sort the list by name");
  await dialog().getByLabel("Priority").selectOption("1");
  // Escape asks before it discards the edits.
  await Promise.all([page.waitForEvent("dialog").then((asked) => asked.dismiss()), page.keyboard.press("Escape")]);
  await box.ok("work-item", "update", id, "--description", "Written meanwhile");
  await button("Save").click();
  await shows(region("Description"), "Written meanwhile");
  await button("Close").click();
  await button("Make ready", page.locator(".item-card", { hasText: "by name" })).click();
  await shows(region("Ready"), "Sort the list by name");
  const { title, status, priority, labels } = (await box.ok("work-item", "get", id)).workItem;
  assert.deepEqual([title, status, priority, labels], ["Sort the list by name", "ready", 1, ["easy", "list"]]);
});

test("the reviewer's objections are shown as text, in the review and on the item", async () => {
  const original = box.read("suite/dev-nexus.project.json");
  const config = JSON.parse(original);
  config.automation.review = { reviewerProfileId: "claude" };
  box.write("suite/dev-nexus.project.json", JSON.stringify(config));
  const { id, folder } = await start(box, { "judged.js": "const judged = 1;\n" }, "--status", "ready");
  const answer = { verdict: "object", summary: "No.", objections: [{ text: HTML, file: "judged.js", line: 1 }] };
  const judges = `case "$*" in *--json-schema*) ${prints(claude.result({ structured_output: answer }))}; exit;; esac`;
  const work = [`dev-nexus work-item claim ${id} >&2`, `dev-nexus worktree merge ${folder} >&2`];
  standIn(box, "claude", judges, ...work, reports());
  await box.ok("automation", "run-once").finally(() => box.write("suite/dev-nexus.project.json", original));

  await open(id);
  await shows(queued(id), "Reviewer");
  await shows(pane(id), "The reviewer agent objected", `judged.js:1: ${HTML}`);
  await pane(id).getByRole("link", { name: `core:${id}` }).click();
  await shows(region("Change"), `judged.js:1: ${HTML}`);
  await isInert(page);
});
