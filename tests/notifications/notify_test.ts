import assert from "node:assert/strict";
import { deliveries } from "../../lib/store/attention/notifications.ts";
import { launching, reports, UNTIL_GO } from "../support/agents.ts";
import { notifying, receiver, SECRET_PATH } from "../support/notifications.ts";
import { test, until } from "../support/sandbox.ts";

const FINISH = `dev-nexus work-item update \${DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS%%,*} --status done; ${reports()}`;
const setStatus = (box, id, status) => box.ok("work-item", "update", id, "--status", status);

async function withBlockedItem(box, agent, title = "Stuck") {
  box.project(launching(agent));
  await box.item("Work");
  await box.item(title, "--status", "blocked");
}

test("each entry is sent once across restarts, and a summary only after work", async (box) => {
  await using target = receiver();
  notifying(box, { url: target.url });
  await withBlockedItem(box, FINISH);
  const { attention } = await box.ok("run");
  const [first, last] = target.received.map(({ body }) => JSON.parse(body));
  assert.deepEqual([first.attention, first.project], [attention, { id: "suite", name: "Suite" }]);
  assert.match(last.text, /^Suite: 1 item done in 1 run\. .*stopped \(no_work\)\. 1 thing to look at\.$/);
  await box.ok("run");
  await box.ok("automation", "schedule", "--max-ticks", 2, "--interval-ms", 1);
  assert.deepEqual(target.news(), ["item_blocked", "summary"]);

  for (const status of ["wont_do", "blocked"]) await setStatus(box, "local-2", status);
  await box.ok("automation", "pause");
  await box.ok("automation", "dismiss", "brake");
  await box.json("run", "--skip-notify");
  assert.equal(target.news().length, 2);
  await box.json("automation", "coordinator-loop");
  assert.deepEqual(
    target.news().slice(2),
    ["item_blocked"],
    "a cause that happens anew is news, a dismissed one is not",
  );
  assert.equal((await box.workspace(({ store }) => deliveries.list(store))).length, 1, "old records are dropped");
});

test("each format and a command get the news, in which item text mentions nobody", async (box) => {
  await using slack = receiver();
  await using text = receiver();
  const withLogin = text.url.replace("//", "//me:pw@");
  notifying(box, { url: slack.url, format: "slack" }, { url: withLogin, format: "text" }, { command: "cat >> got" });
  box.env.MY_TOKEN = "a-secret-of-some-length";
  await withBlockedItem(box, FINISH, "<!channel> <@U1> @everyone & $(touch pwned) a-secret-of-some-length");
  await box.ok("run");
  const piped = box.read("user/.dev-nexus/got").trim().split("\n").map((line) => JSON.parse(line));
  assert.deepEqual(piped.map(({ event }) => event), ["attention", "summary"]);
  const inSlack = JSON.parse(slack.received[0].body).text;
  for (const shown of [inSlack, text.received[0].body, piped[0].text]) {
    assert.match(shown, /^Suite needs you\.\n\ncore:local-2 is blocked: .*everyone.* \*\*\*\n.*--status ready$/);
    assert.doesNotMatch(shown, /<[!@]|@\w/);
  }
  assert.doesNotMatch(inSlack, /[<>]|& /);
  const { authorization, "content-type": type } = text.received[0].headers;
  assert.deepEqual([type, authorization], ["text/plain; charset=utf-8", `Basic ${btoa("me:pw")}`]);
  assert(!box.exists("user/.dev-nexus/pwned"));
});

test("a failing target is tried again, in the same loop and in the next, and its URL shows nowhere", async (box) => {
  await using target = receiver();
  notifying(box, { url: target.url }, { url: `ftp://127.0.0.1${SECRET_PATH}` });
  await withBlockedItem(box, `${UNTIL_GO}; ${FINISH}`);
  target.status = 500;
  const running = box.run("run");
  await until(() => target.refused.length > 0);
  target.status = 200;
  await until(() => target.received.length > 0);
  target.status = 302;
  box.write("suite/go", "");
  const { code, stdout, stderr } = await running;
  assert.deepEqual([code, target.news()], [0, ["item_blocked"]]);
  assert.match(stderr, /notify\[1\] is left out[^]*notify\[0\] was not sent.*HTTP status 500[^]*HTTP status 302/);
  const stored = JSON.stringify(await box.workspace(({ store }) => store.all("SELECT * FROM settings")));
  assert.doesNotMatch(stdout + stderr + stored, /T0PS3CR3T/);

  target.status = 200;
  for (const _ of [1, 2]) await box.ok("run");
  assert.deepEqual(target.news(), ["item_blocked", "summary"]);
});

test("a target that never answers holds up neither the runs nor the other targets", async (box) => {
  await using slow = receiver();
  await using quick = receiver();
  notifying(box, { url: slow.url }, { command: "exec sleep 600" }, { url: quick.url });
  await withBlockedItem(box, FINISH);
  await box.item("More work");
  slow.hangs = true;
  assert.equal((await box.ok("run")).runCount, 2);
  assert.deepEqual([quick.news(), slow.refused.length], [["item_blocked", "summary"], 1]);
  slow.hangs = false;
  notifying(box, { url: slow.url }, { url: quick.url });
  await box.ok("run");
  assert.deepEqual([slow.news(), quick.news().length], [["item_blocked", "summary"], 2]);
});

test("what a killed loop was sending is sent by a later one", async (box) => {
  await using target = receiver();
  notifying(box, { url: target.url });
  box.project(launching("true"));
  await box.item("Stuck", "--status", "blocked");
  target.hangs = true;
  const loop = box.spawn("automation", "schedule");
  await until(() => target.refused.length > 0);
  loop.kill("SIGKILL");
  await loop.ended;
  target.hangs = false;
  box.now = new Date(Date.now() + 60_000);
  await box.ok("run");
  assert.deepEqual(target.news(), ["item_blocked"]);
});

test("notify test says how each target fared, and quotes none", async (box) => {
  assert.match(await box.refused("no_notify_target", "notify", "test"), /dev-nexus\.home\.json.*"notify": \[/);
  await using target = receiver();
  notifying(box, { url: target.url, format: "text" });
  assert.equal((await box.run("notify", "test")).stdout, "notify[0] (text): sent\n");
  assert.match(target.received[0].body, /test notification/);

  const closed = receiver();
  await closed[Symbol.asyncDispose]();
  const failing = { command: `echo no way to ${target.url} >&2; exit 7` };
  const invalid = [target.url, { url: target.url, format: target.url }, { url: "T0PS3CR3T" }, {
    [target.url]: 1,
    command: "true",
  }];
  notifying(box, { url: closed.url }, failing, ...invalid);
  const { code, stdout, stderr } = await box.run("notify", "test");
  assert.equal(code, 3);
  assert.match(stdout, /\[0\].*connection refused.*\n.*code 7: no way to \*\*\*\n(.*\(invalid\).*\n){4}/);
  box.write("user/.dev-nexus/dev-nexus.home.json", JSON.stringify({ version: 1, notify: target.url }));
  const notAList = await box.refused("invalid_config", "notify", "test");
  box.write("user/.dev-nexus/dev-nexus.home.json", `{"version": 1, "notify": [{"url": "${target.url}" "format"}]}`);
  assert.doesNotMatch(stdout + stderr + notAList + await box.refused("invalid_json", "notify", "test"), /T0PS3CR3T/);
});

test("only the home names targets, and --home chooses which", async (box) => {
  await using target = receiver();
  box.project({ ...launching("true"), notify: [{ url: target.url }] });
  await box.item("Stuck", "--status", "blocked");
  await box.ok("run");
  assert.deepEqual(target.news(), []);
  box.write("other/dev-nexus.home.json", JSON.stringify({ version: 1, notify: [{ url: target.url }] }));
  await box.ok("run", "--home", box.path("other"));
  assert.deepEqual(target.news(), ["item_blocked"]);
});
