import assert from "node:assert/strict";
import { connect } from "../../lib/trackers/service/connect.ts";
import { FULL_PAGES, REPEATABLE } from "../../lib/trackers/service/octokit.ts";
import { isSafeDownload } from "../../lib/trackers/service/transport.ts";
import { test } from "../support/sandbox.ts";
import { fakeGitHub } from "../support/services/github.ts";
import { FakeService, reply } from "../support/services/server.ts";

const repository = { owner: "acme", repo: "api" };

test("Octokit's requests are paged, retried only if safe, and fail with our errors", async (box) => {
  const github = fakeGitHub(box);
  const { octokit } = await connect({ host: box.host() }, github.tracking);
  const { issues } = octokit.rest;
  for (let count = 0; count < 101; count++) github.addIssue({ title: "A", labels: ["status:ready"] });
  const list = () => octokit.paginate(issues.listForRepo, { ...repository, ...FULL_PAGES, labels: "status:ready" });
  assert.equal((await list()).length, 101);
  assert.equal(github.requests.length, 2);
  github.fail(/./, { status: 200, body: { message: "Sign in" } });
  await assert.rejects(list(), /with no list/);

  const edit = { ...repository, issue_number: 1, title: "B" };
  github.fail(/^PATCH/, { status: 502, times: 2 });
  await assert.rejects(issues.update(edit), { code: "tracker_unavailable" });
  assert.equal(github.writes.length, 1);
  assert.equal((await issues.update({ ...edit, ...REPEATABLE })).data.title, "B");
  await assert.rejects(issues.get({ ...repository, issue_number: 999 }), { code: "tracker_not_found" });
  await assert.rejects(issues.removeLabel({ ...repository, issue_number: 1, name: ".." }), { code: "unsupported" });

  github.fail(/graphql/, { status: 502 });
  assert.equal((await octokit.graphql("query { viewer { login } }")).viewer.login, "octo");
  github.fail(/graphql/, { status: 200, body: { errors: [{ type: "FORBIDDEN", message: "No" }] } });
  await assert.rejects(octokit.graphql("query { viewer { login } }"), { code: "tracker_forbidden" });

  const other = await connect({ host: box.host() }, github.tracking, { actor: { handle: "bot" } });
  await assert.rejects(other.octokit.rest.issues.update(edit), { code: "actor_mismatch" });
});

test("the end of a log is fetched from another host, which gets no token", async (box) => {
  const github = fakeGitHub(box);
  const files = new FakeService("", "", "").attachTo(box);
  const log = `${"an early line\n".repeat(50_000)}é ${github.token}\nthe end\n`;
  const beyond = { beyondContract: true };
  files.route("GET", "/log", () => log, beyond);
  github.route("GET", "/log", () => reply(302, undefined, { location: `${files.origin}/log?signature=s3` }), beyond);
  const client = await connect({ host: box.host() }, github.tracking);
  assert.deepEqual(await client.tail("/log", 35), { text: "é [token]\nthe end\n", isCut: true });
  assert.equal((await client.tail("/log", 1_000_000)).isCut, false);

  files.fail(/./, { status: 403 });
  assert.equal((await client.tail("/log", 10)).text, "the end\n");
  files.fail(/./, { status: 404 });
  await assert.rejects(
    client.tail("/log", 10),
    ({ code, message }) => code === "tracker_not_found" && !/s3/.test(message),
  );
  assert(!JSON.stringify(files.requests).includes(github.token));

  const isSafe = (api, target) => isSafeDownload(new URL(api), new URL(target));
  assert(isSafe("https://api.example.com", "https://files.example.com"));
  assert(!isSafe("https://api.example.com", files.origin));
  for (const target of ["http://files.example.com", "file:///log"]) assert(!isSafe(github.apiUrl, target));
});
