import assert from "node:assert/strict";
import { VIEWS } from "../../lib/dashboard/page/places.ts";
import { writeJson } from "../../lib/system/files/files.ts";
import { shellLine } from "../../lib/system/processes/shell.ts";
import { reports } from "../support/agents.ts";
import { spawnDashboard } from "../support/dashboard.ts";
import { Sandbox, SERVER_URL, until } from "../support/sandbox.ts";
import { launchChromium } from "./support/chromium.ts";
import { addTrouble, changeAutomation, runDemo } from "./support/morning.ts";
import { HTML, isGone, isInert, openPage, shows, takeFaults, test } from "./support/page.ts";

// One demo project and one browser serve all the tests, which follow each other as a morning would.

const box = new Sandbox();
let dashboard, browser, page, origin, trouble;

Deno.test.beforeAll(async () => {
  if (SERVER_URL) await box.useDatabase();
  await runDemo(box);
  dashboard = await spawnDashboard(box);
  origin = new URL(dashboard.url).origin;
  browser = await launchChromium();
  page = await openPage(await browser.newContext({ viewport: { width: 1280, height: 900 } }), dashboard.url);
});

Deno.test.afterAll(async () => {
  await browser?.close();
  await dashboard?.stop();
  await box.close();
});

const visit = (name) => page.getByRole("navigation").getByRole("link", { name }).click();
const region = (name) => page.getByRole("region", { name, exact: true });
const button = (name, within = page) => within.getByRole("button", { name, exact: true });
const need = (text) => page.locator(".need", { hasText: text });
const panel = () => page.getByRole("dialog");

test("once the demo's changes are decided nothing needs you, and the empty views say what to do", async () => {
  await need("Risky change").getByRole("link", { name: "Review the change" }).click();
  await shows(region("tests/negative.sh"), "Old tests fail");
  await box.ok("review", "accept", "--all");
  await shows(page.getByRole("main"), "Nothing waits for review", "Accepted");
  await visit("Needs you");
  await shows(
    page.getByRole("main"),
    "Nothing needs you",
    /Finished in 24 h\s*4/,
    "2 of 2 runs confirmed",
    "no cost reported",
  );
  assert.equal(page.url(), `${origin}/`, "the token has left the address");
  await visit("Now");
  await shows(page.getByRole("main"), "No agent is running", "dev-nexus add");
  await visit("Worktrees");
  await shows(page.getByRole("main"), "There are no worktrees");
});

test("each view has an address that survives a reload, and a key", async () => {
  for (const [index, { path, name }] of VIEWS.entries()) {
    await page.keyboard.press(`${index + 1}`);
    await page.waitForURL(origin + path);
    await page.reload();
    await shows(page.getByRole("heading", { level: 1 }), name);
  }
  await page.goBack();
  await shows(page.getByRole("heading", { level: 1 }), "History");
});

test("history shows the runs and charts, and a run opens to reported beside checked", async () => {
  await visit("History");
  await shows(region("Runs by outcome"), "Completed 2");
  await shows(region("Work left").filter({ has: page.locator("canvas") }), /0\s*open/);
  await shows(region("Spend against the budget").filter({ has: page.locator("canvas") }), /2\s*runs/);
  await region("Runs").getByRole("link", { name: "Start sums at zero" }).click();
  const [reported, checked] = await until(async () => {
    const cells = await panel().getByRole("row", { name: /^Commits/ }).getByRole("cell").allInnerTexts();
    return cells.length > 0 && cells;
  });
  const [commit] = (await box.ok("automation", "runs")).runs[0].commitIds;
  assert.match(reported, new RegExp(commit.slice(0, 10)));
  assert.match(checked, new RegExp(`${commit.slice(0, 10)} is on the target branch`));
  await shows(panel(), "Confirmed", "sh check.sh passed in the merge", "This is a scripted stand-in");
  await page.keyboard.press("Escape");
  await isGone(panel());
});

test("all that waits for a person appears without a reload, each with its remedy", async () => {
  await visit("Needs you");
  await page.evaluate("window.isSamePage = true");
  trouble = await addTrouble(box);
  await shows(need("The loop is held"), "failure limit", "Resume the loop");
  await shows(need("Asks for approval"), "May the greeting follow LANG");
  await shows(need("Awaits review"), "Add a --shout option", `worktree merge ${trouble.shouting.branchName}`);
  await shows(need("Contradicted report"), "Git contradicts", "No repository has 4be1c07d92");
  await shows(
    need("Sum decimal numbers"),
    "bc is not installed",
    `work-item update ${trouble.decimals} --status ready`,
  );
  await until(async () => await page.title() === "(4) Needs you · Demo");
  assert.equal(await page.evaluate("window.isSamePage"), true);

  await page.getByRole("link", { name: "Compare report and evidence" }).click();
  await shows(panel().getByRole("row", { name: /^Outcome/ }), /Completed\s*Contradicted\s*Recorded as failed/);
  assert.equal(await panel().getByRole("heading").first().innerText(), "Add a script for the median");
  await button("Close").click();

  await button("Dismiss", need("Contradicted report")).click();
  await isGone(need("Contradicted report"));
  assert.equal((await box.ok("status")).attention.length, 3);
});

test("nothing is wider than a phone, and dark mode is dark", async () => {
  const background = () => page.evaluate("getComputedStyle(document.body).backgroundColor");
  assert.equal(await background(), "rgb(246, 246, 248)");
  await page.emulateMedia({ colorScheme: "dark" });
  assert.equal(await background(), "rgb(15, 16, 21)");
  await page.setViewportSize({ width: 360, height: 740 });
  for (const { name } of VIEWS) {
    await visit(name);
    await shows(page.getByRole("heading", { level: 1 }), name);
    await until(async () => await page.locator("[aria-busy]").count() === 0);
    assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 360, name);
  }
  await page.setViewportSize({ width: 1280, height: 900 });
});

test("a request is answered by keyboard, and no passing failure loses what was typed", async () => {
  await visit("Needs you");
  const answerOf = async ({ id }) => (await box.ok("coordination", "request", "--request-id", id)).record.response;
  await page.getByLabel("Your answer").focus();
  await page.keyboard.type("Yes, from ");
  const config = box.readJson("demo/dev-nexus.project.json");
  box.write("demo/dev-nexus.project.json", "{");
  await shows(page.getByRole("alert"), /out of date.*dev-nexus\.project\.json/);
  writeJson(box.path("demo/dev-nexus.project.json"), config);
  await isGone(page.getByRole("alert"));
  await page.keyboard.type("version 2");
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  await isGone(need("Asks for approval"));
  const { status, summary } = await answerOf(trouble.request);
  assert.deepEqual([status, summary], ["approved", "Yes, from version 2"]);

  const ask = async (intent) =>
    (await box.ok("coordination", "request", "--intent", intent, "--question", `A ${intent}?`)).record;
  const [choice, review] = [await ask("choice"), await ask("review")];
  for (
    const [question, text, action] of [["A choice?", "The first", "Send answer"], [
      "A review?",
      "Rename it",
      "Request changes",
    ]]
  ) {
    await need(question).getByLabel("Your answer").fill(text);
    await button(action, need(question)).click();
    await isGone(need(question));
  }
  assert.equal((await answerOf(choice)).summary, "The first");
  assert.deepEqual((await answerOf(review)).requestedChanges, ["Rename it"]);
});

test("the loop is resumed and paused", async () => {
  const loop = page.getByRole("group", { name: "The loop" });
  await button("Resume the loop").click();
  await shows(loop, "Ready");
  await button("Pause").click();
  await shows(need("The loop is held"), "Paused: from the dashboard.");
  assert.equal((await box.ok("status")).reason, "paused");
  await button("Resume", loop).click();
  await isGone(need("The loop is held"));
  assert.equal((await box.ok("status")).status, "ready");
});

test("the board filters, searches, shows blockers, and opens an item", async () => {
  await page.keyboard.press("/");
  await shows(region("Ready"), `Waits for ${trouble.median}`);
  await shows(region("In progress"), "Awaits review");
  await page.locator("#search:focus").waitFor();
  await page.keyboard.type("french");
  await isGone(page.getByText("Sum decimal numbers"));
  assert.deepEqual(await page.locator(".item-card .title").allInnerTexts(), ["Greet in French"]);
  await page.getByLabel("Component").selectOption("tally");
  await shows(page.getByRole("main"), "No item matches “french”");
  assert.equal(page.url(), `${origin}/board?search=french&component=tally`);
  await page.getByRole("link", { name: "Clear the filters" }).click();

  const card = page.getByRole("link", { name: "Add a --shout option" });
  await card.press("Enter");
  await shows(region("Description"), "Print in capitals.");
  await shows(region("Comments"), "Capitals only with the option.");
  await shows(region("Worktree"), trouble.shouting.name, "1 ahead");
  await page.keyboard.press("Escape");
  await isGone(panel());
  assert(await card.evaluate((element) => element === document.activeElement), "the focus is back on the card");
  await page.getByRole("link", { name: "Start sums at zero" }).click();
  await shows(region("Runs"), "Confirmed");
  await page.goBack();
});

test("work on the agents' own branch awaits review until it is merged", async () => {
  await visit("Needs you");
  const tally = box.path("demo/components/tally");
  box.git(tally, "switch", "--quiet", "--force-create", "dev-nexus/work");
  box.commit(tally, "NOTES.md");
  box.git(tally, "switch", "--quiet", "main");
  changeAutomation(box, { publication: { strategy: "local_only", targetBranch: "dev-nexus/work" } });
  await shows(need("1 commit for tally"), `git -C ${tally} merge dev-nexus/work`);
  box.git(tally, "merge", "--quiet", "dev-nexus/work");
  await isGone(need("1 commit for tally"));
  changeAutomation(box, { publication: { strategy: "review_handoff" } });
});

test("worktrees show their state and their conflicts, as commits come", async () => {
  await visit("Worktrees");
  const { shouting, translating } = trouble;
  const row = page.locator(".worktree", { hasText: "Greet in French" });
  await shows(row, `Conflicts with ${shouting.name} in greet.sh`, "Clean");
  box.commit(translating.worktreePath, "greet.sh", box.read(`${shouting.worktreePath}/greet.sh`));
  box.write(`${translating.worktreePath}/notes.txt`, "");
  await shows(region("greeter"), "No conflicts found", "Uncommitted changes");
});

test("a review whose worktree is not here is not told to merge it", async () => {
  await box.ok("worktree", "remove", trouble.shouting.name, "--force");
  await visit("Needs you");
  await shows(need("Add a --shout option"), `no worktree here, so merge ${trouble.shouting.branchName}`);
});

test("live runs show their host, claims and elapsed time, and a local log streams", async () => {
  await visit("Now");
  changeAutomation(box, { lock: { maxConcurrentRuns: 2 } });
  const waitFor = (file) => `until [ -e ${box.path(file)} ]; do sleep 0.05; done`;
  const agent = [
    `dev-nexus work-item claim ${trouble.median}`,
    waitFor("go"),
    `echo ${shellLine([HTML], "linux")}`,
    waitFor("end"),
    reports(),
  ];
  const launcher = box.spawn("automation", "run-once", "--run-id", "here", "--command", agent.join("; "));
  const run = page.getByRole("article", { name: "here", exact: true });
  await shows(run, Deno.hostname(), "Add a script for the median");
  const elapsed = () => run.locator("header .elapsed").innerText();
  const before = await elapsed();
  await until(async () => await elapsed() !== before);
  box.write("go", "");
  await shows(region("Log of here"), HTML);

  await box.item("Work for another machine", "--status", "ready");
  await box.ok("automation", "current-agent", "adopt", "--run-id", "there", { hostname: () => "other-host" });
  // Only a database server is shared between hosts. In a file, the second run is just one without a log.
  const whyNoLog = box.database ? "Its log is on other-host." : "has no log";
  await shows(page.getByRole("article", { name: "there" }), "other-host", whyNoLog);
  await shows(page.getByRole("main"), "2 runs under way, on 2 hosts.");
  await visit("History");
  await shows(page.getByRole("main"), "2 of 3 runs confirmed");
  await shows(region("Runs").getByRole("link", { name: "there" }), "other-host");
  await visit("Now");
  await run.getByRole("link", { name: "Add a script for the median" }).click();
  await shows(region("Runs"), /Running\s*here/);
  await button("Close").click();
  box.write("end", "");
  await launcher.ended;
  await isGone(run);
});

test("a title, description, label, comment and question full of HTML stay text", async () => {
  const { id } = await box.item(HTML, "--status", "blocked", "--description", HTML, "--label", HTML);
  await box.ok("coordination", "request", "--work-item", id, "--intent", "feedback", "--question", HTML);
  await box.ok("work-item", "comment", id, "--body", HTML);
  await visit("Needs you");
  await shows(need("Asks for feedback"), HTML);
  await isInert(page);
  await visit("Board");
  await region("Blocked").getByRole("link", { name: HTML }).click();
  await shows(region("Description"), HTML);
  await shows(region("Comments"), HTML);
  assert.equal(await panel().getByRole("heading").first().innerText(), HTML);
  await isInert(page);
  await button("Close").click();
  // Should a later change put text into markup, the policy refuses it.
  await assert.rejects(page.evaluate('document.body.innerHTML = "<b></b>"'), /TrustedHTML/);
  await until(() => takeFaults().length > 0);
});

test("a browser without the token sees no data", async () => {
  const stranger = await browser.newPage();
  await stranger.goto(`${origin}/board`);
  await shows(stranger.getByRole("main"), "This page needs its key");
  assert.doesNotMatch(await stranger.content(), /Demo|greeter/);
  await stranger.close();
});

test("the page says when its server is gone, and when another has taken its place", async () => {
  await dashboard.stop();
  await shows(page.getByRole("alert"), "server is gone");
  await shows(region("Blocked"), "Sum decimal numbers");
  dashboard = await spawnDashboard(box, ["--port", new URL(origin).port]);
  await shows(page.getByRole("alert"), "started anew");
  await page.goto(dashboard.url);
  await shows(page.getByRole("main"), "Latest runs");
});
