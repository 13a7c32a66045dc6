import assert from "node:assert/strict";
import { join } from "node:path";
import { routes } from "../../commands/routes.ts";
import { OFFERED } from "../../lib/dashboard/offered.ts";
import { VIEWS } from "../../lib/dashboard/page/places.ts";
import { serve } from "../../lib/dashboard/server.ts";
import { filesOn, land, reviewProject, states } from "../review/scenes.ts";
import { launching } from "../support/agents.ts";
import { spawnDashboard } from "../support/dashboard.ts";
import { REPOSITORY, test, until } from "../support/sandbox.ts";
import { testServices } from "../support/services/providers.ts";

/** Serves the sandbox's project in this process, without a script for the page. */
async function served(box, hostOverrides = {}) {
  const stop = new AbortController();
  const serving = { routes, port: 0, location: { projectRoot: box.root } };
  const { url, finished } = await serve(box.host({ ...hostOverrides, signal: stop.signal }), serving, {
    "page.js": "",
  });
  return { ...clientOf(url), [Symbol.asyncDispose]: () => (stop.abort(), finished) };
}

function clientOf(url) {
  const { origin, port, searchParams } = new URL(url);
  const token = searchParams.get("token");
  async function call(name, input = {}, headers = { authorization: `Bearer ${token}` }) {
    const body = typeof input === "string" ? input : JSON.stringify(input);
    const response = await fetch(`${origin}/api/${name.replaceAll(" ", "/")}`, { method: "POST", headers, body });
    return { ...await response.json(), httpStatus: response.status };
  }
  return { origin, port: Number(port), token, call };
}

/** The status of a request with a Host header of our choice, which `fetch` would not send. */
async function statusWithHost({ port, token }, host, line = "POST /api/automation/pause") {
  const connection = await Deno.connect({ hostname: "127.0.0.1", port });
  const head = `${line} HTTP/1.1\r\nHost: ${host}\r\nAuthorization: Bearer ${token}\r\nConnection: close`;
  await connection.write(new TextEncoder().encode(`${head}\r\nContent-Length: 2\r\n\r\n{}`));
  return Number((await new Response(connection.readable).text()).split(" ")[1]);
}

/** The decision, once it has ended. */
const ended = (dashboard, { result: { job } }) =>
  until(async () =>
    (await dashboard.call("decisions")).result.jobs.find(({ id, state }) => id === job.id && state === "ended")
  );

/** The page's script is served with the chunk that it loads for the Review view, which alone has the diff code. */
async function assertServesScripts(url) {
  const read = async (name) => {
    const response = await fetch(new URL(name, url));
    assert.match(response.headers.get("content-type"), /^text\/javascript/, name);
    assert.match(response.headers.get("content-security-policy"), /script-src 'self';/);
    return response.text();
  };
  const main = await read("/page.js");
  const shared = await Promise.all([...main.matchAll(/from ?"(\.\/[\w-]+\.js)"/g)].map(([, name]) => read(name)));
  const first = [main, ...shared].join("");
  assert.match(first, /Nothing needs you/);
  assert(first.length < 300_000 && !/hljs-|diff --git/.test(first));
  const review = await read(main.match(/import\("(\.\/[\w-]+\.js)"\)/)[1]);
  assert(review.includes("hljs-") && review.includes("diff --git"));
}

const isPaused = async (box) => (await box.ok("status")).brake?.kind === "paused";

test("the page's calls give what the command line gives, and see later changes", async (box) => {
  box.project(launching("true"));
  await using dashboard = await served(box);
  // There is no store yet.
  assert.deepEqual((await dashboard.call("status")).result.claims, []);
  const { id } = await box.item("Later", "--status", "ready");
  await box.ok("work-item", "claim", id, "--owner", "someone");
  for (
    const [name, input, args] of [["status", {}, []], ["work-item board", {}, []], ["work-item get", { id }, [id]]]
  ) {
    const { ok: _, exitCode: __, ...printed } = await box.ok(...name.split(" "), ...args);
    assert.deepEqual((await dashboard.call(name, input)).result, printed);
  }
  const unknown = await dashboard.call("work-item get", { id: "local-9" });
  assert.deepEqual([unknown.httpStatus, unknown.code], [400, "unknown_item"]);

  box.write("suite/dev-nexus.project.json", "{");
  assert.match((await dashboard.call("status")).error, /dev-nexus\.project\.json/);
  box.configure({ nmae: "Slip" });
  assert.match((await dashboard.call("status")).warnings.join(), /nmae/);
});

test("without the token, no data is served and nothing is changed", async (box) => {
  box.project({ ...launching("true"), name: "Zeppelin" });
  await using dashboard = await served(box);
  await using other = await served(box);
  assert.match(dashboard.token, /^[0-9a-f]{48}$/);
  const wrong = ["", "Bearer ", `Bearer ${other.token}`, `Bearer ${dashboard.token}0`, dashboard.token];
  for (const headers of [{}, ...wrong.map((authorization) => ({ authorization }))]) {
    for (const name of [...Object.keys(OFFERED), "decisions", "decisions dismiss"]) {
      const { httpStatus, code, result } = await dashboard.call(name, {}, headers);
      assert.deepEqual([httpStatus, code, result], [401, "token_required", undefined], name);
    }
  }
  for (const path of [...VIEWS.map(({ path }) => path), "/page.css", "/api/status", "/dev-nexus.project.json"]) {
    const text = await (await fetch(dashboard.origin + path)).text();
    assert(!text.includes("Zeppelin") && !text.includes(dashboard.token), path);
  }
  assert.equal(await isPaused(box), false);
  await dashboard.call("automation pause");
  assert.equal(await isPaused(box), true);
});

test("a foreign Host or Origin is refused, even with the token", async (box) => {
  box.project(launching("true"));
  await using dashboard = await served(box);
  const { port, token, origin } = dashboard;
  for (
    const host of [`other.invalid:${port}`, `127.0.0.1.other.invalid:${port}`, `127.0.0.1:${port + 1}`, "localhost"]
  ) {
    assert.equal(await statusWithHost(dashboard, host), 403, host);
    assert.equal(await statusWithHost(dashboard, host, "GET /"), 403, host);
  }
  const from = (origin) => dashboard.call("automation pause", {}, { authorization: `Bearer ${token}`, origin });
  for (const foreign of ["https://other.invalid", "null", `http://127.0.0.1:${port + 1}`, `${origin}.other.invalid`]) {
    assert.equal((await from(foreign)).code, "foreign_origin", foreign);
  }
  assert.equal(await isPaused(box), false);
  assert.equal((await from(origin)).ok, true);
  assert.equal(await statusWithHost(dashboard, `localhost:${port}`), 200);
});

test("every answer has the strict policy, and none is cached", async (box) => {
  box.project();
  await using dashboard = await served(box);
  for (const [path, status] of [["/", 200], ["/board", 200], ["/page.js", 200], ["/none", 404], ["/api/status", 401]]) {
    const response = await fetch(dashboard.origin + path);
    await response.body.cancel();
    const policy = response.headers.get("content-security-policy");
    assert.match(policy, /default-src 'none'; script-src 'self';.*frame-ancestors 'none'; require-trusted-types-for/);
    assert.doesNotMatch(policy, /unsafe|\*|https?:|data:/);
    assert.deepEqual(
      [
        response.status,
        ...["cache-control", "referrer-policy", "access-control-allow-origin"].map((name) =>
          response.headers.get(name)
        ),
      ],
      [status, "no-store", "no-referrer", null],
    );
  }
});

test("the page can call only what it is offered, and only on its own project", async (box) => {
  box.project(launching("true"));
  await using dashboard = await served(box);
  for (const name of ["automation run-once", "worktree merge", "constructor"]) {
    assert.equal((await dashboard.call(name, { title: "x" })).code, "not_offered", name);
  }
  const refused = [
    ["status", { projectRoot: box.dir }],
    ["review accept", { all: true }],
    ["review accept", []],
    ["review revise", [{ id: "local-1", message: "x" }, { id: "local-1", message: "x", projectRoot: box.dir }]],
    ["status", "{"],
    ["status", []],
    ["automation history", { hours: -1 }],
    ["coordination request", { responseSummary: "Yes" }],
    ["coordination request", { requestId: "x", question: "New?" }],
  ];
  for (const [name, input] of refused) assert.equal((await dashboard.call(name, input)).code, "usage", name);

  for (const [name, { fields }] of Object.entries(OFFERED)) {
    const { input } = (await routes[name]()).default;
    assert.deepEqual(fields.filter((field) => !(field in input.shape)), [], name);
  }
});

test("a dashboard that an agent started cannot lift the brakes", async (box) => {
  box.project(launching("true"));
  await box.ok("automation", "pause");
  await using dashboard = await served(box, { env: { ...box.env, DEV_NEXUS_RUN_ID: "run-1" } });
  assert.equal((await dashboard.call("automation resume")).code, "inside_run");
  assert.equal(await isPaused(box), true);
});

test("a decision needs the token and our origin, and is refused inside a run", async (box) => {
  reviewProject(box);
  const id = await land(box, { a: "a\n" });
  await using dashboard = await served(box, { env: { ...box.env, DEV_NEXUS_RUN_ID: "run-1" } });
  const foreign = { authorization: `Bearer ${dashboard.token}`, origin: "https://other.invalid" };
  for (const verb of ["accept", "reject", "restore", "revise"]) {
    const [name, input] = [`review ${verb}`, verb === "revise" ? { id, message: "More" } : { ids: [id] }];
    assert.equal((await dashboard.call(name, input, {})).code, "token_required");
    assert.equal((await dashboard.call(name, input, foreign)).code, "foreign_origin");
    assert.equal((await ended(dashboard, await dashboard.call(name, input))).failure.code, "inside_run");
  }
  assert.equal((await dashboard.call("decisions")).result.jobs.length, 4);
  assert.deepEqual(await states(box), { [id]: "pending" });
});

test("a decision's checks hold up no request, and stopping the server ends them with nothing changed", async (box) => {
  const check = `while [ -e ${box.path("hold")} ]; do sleep 0.05; done`;
  reviewProject(box, { verification: { focusedCommands: [check], enforce: true } });
  const [a, b, c] = [await land(box, { a: "\u202e\n" }), await land(box, { b: "b\n" }), await land(box, { c: "c\n" })];
  {
    await using dashboard = await served(box);
    const jobs = async () => (await dashboard.call("decisions")).result.jobs;
    const isChecking = async () => (await jobs()).some(({ progress }) => progress?.includes(check));
    box.write("hold", "");
    const first = await dashboard.call("review accept", { ids: [b] });
    const second = await dashboard.call("review revise", [{ id: a, message: "One" }, { id: a, message: "Two" }]);
    await until(isChecking);
    await dashboard.call("decisions dismiss", { id: first.result.job.id });
    assert.deepEqual((await jobs()).map(({ state }) => state), ["running", "waiting"]);
    assert.equal((await dashboard.call("status")).result.toReview.length, 3);
    assert.match((await dashboard.call("review show", { id: a })).result.diff, /\+\u202e\n/);
    assert.equal((await dashboard.call("work-item create", { title: "Meanwhile" })).ok, true);
    Deno.removeSync(box.path("hold"));
    assert.equal((await ended(dashboard, second)).completed, 2);
    assert.equal((await ended(dashboard, first)).result.status, "accepted");
    await dashboard.call("decisions dismiss", { id: first.result.job.id });
    assert.equal((await jobs()).length, 1);

    box.write("hold", "");
    await dashboard.call("review accept", { ids: [c] });
    await dashboard.call("review revise", { id: c, message: "Too late" });
    await until(isChecking);
  }
  assert.deepEqual(await states(box), { [a]: "revising", [b]: "accepted", [c]: "pending" });
  assert.deepEqual(filesOn(box, "main"), ["b"]);
});

testServices("polling does not spend the service's quota", async (box, fake) => {
  const { id } = await box.item("First", "--status", "ready");
  await using dashboard = await served(box);
  const titles = async () =>
    (await dashboard.call("work-item board")).result.columns.flatMap(({ workItems }) => workItems)
      .map(({ title }) => title).sort();
  box.now = new Date();
  assert.deepEqual(await titles(), ["First"]);
  await titles();
  const asked = fake.requests.length;
  for (let poll = 0; poll < 5; poll++) await titles();
  assert.equal(fake.requests.length, asked);

  await box.item("Local", "--component", "addon");
  assert.deepEqual(await titles(), ["First", "Local"]);
  await titles();
  const askedBefore = fake.requests.length;
  box.now = new Date(box.now.getTime() + 61_000);
  assert.deepEqual(await titles(), ["First", "Local"]);
  assert(fake.requests.length > askedBefore, `${id} is read again after a minute`);
}, /GitHub/);

test("the built program prints its address once, holds the page's script, and ends on a signal", async (box) => {
  box.project();
  await using dashboard = await spawnDashboard(box);
  assert.match(dashboard.url, /^http:\/\/127\.0\.0\.1:\d+\/\?token=/);
  const { origin, port, call } = clientOf(dashboard.url);
  await assertServesScripts(origin);
  assert.equal((await call("status")).result.project.id, "suite");
  const second = await box.spawn("dashboard", "--port", port, "--json").json();
  assert.deepEqual([second.code, second.exitCode], ["port_unavailable", 1]);
  await box.refused("project_not_found", "dashboard", box.path("nowhere"));
  const { code, printed } = await dashboard.stop();
  assert.deepEqual([code, JSON.parse(printed)], [143, { ok: true, url: dashboard.url }]);
});

test("run from its source, it bundles the page's script by itself", async (box) => {
  box.project();
  // This needs the modules that Deno has cached, which the sandbox's own cache lacks.
  const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["info", "--json"] }).output();
  const env = { ...box.env, DENO_DIR: JSON.parse(new TextDecoder().decode(stdout)).denoDir };
  const source = [
    "run",
    "-q",
    "--cached-only",
    "-P=cli",
    "--config",
    join(REPOSITORY, "deno.json"),
    join(REPOSITORY, "main.ts"),
  ];
  await using dashboard = await spawnDashboard({ cwd: box.cwd, env }, [], [Deno.execPath(), ...source]);
  await assertServesScripts(dashboard.url);
});
