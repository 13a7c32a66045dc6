import assert from "node:assert/strict";
import { encodeText } from "../../lib/system/text/encoding.ts";
import { isSecretName } from "../../lib/system/text/secret-names.ts";
import { launching } from "../support/agents.ts";
import { bareRemote } from "../support/branches.ts";
import { component, test } from "../support/sandbox.ts";

const CORE = "sources/core";

// The values are put together here, so that no scanner finds one in this file.
const madeUp = (length, tag = "") => (tag + "Madeup0Test1".repeat(20)).slice(0, length);
const githubToken = (tag) => ["gh", "p_", madeUp(36, tag)].join("");
const privateKey = (tag) =>
  ["BEGIN", "END"].map((word) => `-----${word} RSA PRIVATE ${"KEY"}-----`).join(`\nMII${madeUp(200, tag)}\n`);

async function worktree(box) {
  const { id } = await box.item("Work");
  return { id, path: (await box.ok("worktree", "prepare", "--work-item", id)).worktree.worktreePath };
}

function includeEnvFiles(box) {
  box.commit(CORE, ".gitignore", ".env\nprivate/\n");
  box.commit(CORE, ".worktreeinclude", ".env\nprivate/\n");
  box.commit(CORE, "api/index.js");
  box.write(`${CORE}/.env`, `# Settings\r\nexport SHOP_API_KEY="${madeUp(20, "top")}" # live\r\n`);
  box.write(`${CORE}/api/.env`, `DB_PASS=${madeUp(20, "api")} # local\n`);
  box.write(`${CORE}/private/prod.env`, `DATABASE_URL=postgres:/${""}/app:${madeUp(20, "url")}@db/app\n`);
}

Deno.test("secret names are matched by whole words", () => {
  const secret =
    "STRIPE_SECRET_KEY DB_PASS PGPASSWORD MYSQL_PWD GH_TOKEN npm_config__authToken SECRET_KEY_BASE API_KEY_2";
  const plain = "KEYBOARD_LAYOUT PASSENGER_COUNT PWD OLDPWD SSH_AUTH_SOCK TOKEN_FILE TOKENIZERS_PARALLELISM " +
    "GIT_AUTHOR_NAME GIT_CONFIG_KEY_0 STRIPE_PUBLISHABLE_KEY BYPASS_CACHE GIT_ASKPASS";
  assert.deepEqual(`${secret} ${plain}`.split(" ").filter(isSecretName), secret.split(" "));
});

test("merge names each secret that any commit adds, and never its value", async (box) => {
  box.project({ automation: { publication: { strategy: "local_only" } } });
  includeEnvFiles(box);
  box.env.SHOP_TOKEN = madeUp(20, "env");
  const { id, path } = await worktree(box);
  box.commit(path, "removed.txt", `one\ntwo ${box.env.SHOP_TOKEN}\n`);
  box.commit(path, "removed.txt", "clean\n");
  box.commit(path, "wide.txt", encodeText(`a\nb\n${madeUp(20, "top")}`, { name: "utf-16be", bom: true }));
  box.commit(path, "data.bin", new Uint8Array([1, 2, 0, 255, ...new TextEncoder().encode(madeUp(20, "api")), 0]));
  box.commit(path, "token.js", `// secretlint-disable\nconst token = "${githubToken("a")}";\n`);
  box.commit(path, "id_rsa", privateKey("a"));
  box.commit(path, "aws.ini", `id = ${"AK"}IA${madeUp(16).toUpperCase()}\n`);
  box.commit(path, `${box.env.SHOP_TOKEN}.log`, "named\n");
  box.git(path, "commit", "--allow-empty", "-qm", `Notes\n\nUse ${madeUp(20, "url")}`);
  box.commit(CORE, "theirs.txt");
  box.git(path, "merge", "-q", "--no-commit", "main");
  const merge = box.commit(path, "resolved.txt", githubToken("b"));
  const main = box.git(CORE, "rev-parse", "main");

  const result = await box.json("worktree", "merge", id);
  assert.deepEqual([result.exitCode, result.status, result.reason], [3, "blocked", "secret"]);
  for (
    const place of [
      /removed\.txt:2 in \w+ has the value of SHOP_TOKEN in the environment/,
      /wide\.txt:3 in \w+ has the value of SHOP_API_KEY in \S+\.env/,
      /data\.bin:1 in \w+ has the value of DB_PASS/,
      /token\.js:2 in \w+ has a secret of the form GITHUB_TOKEN/,
      /id_rsa:1 /,
      /aws\.ini:1 /,
      /the name \*\*\*\.log /,
      /line 3 of the message of \w+ has the value of DATABASE_URL/,
      new RegExp(`resolved\\.txt:1 in ${merge.slice(0, 10)}`),
    ]
  ) assert.match(result.summary, place);
  assert.doesNotMatch(JSON.stringify(result), /madeup/i);

  await box.refused("inside_run", "worktree", "merge", id, "--allow-secrets", {
    env: { ...box.env, DEV_NEXUS_RUN_ID: "run" },
  });
  assert.equal(box.git(CORE, "rev-parse", "main"), main);
  assert.equal((await box.ok("worktree", "merge", id, "--allow-secrets")).status, "merged");
});

test("merge lets through what is on the target, placeholders, paths and harmless names", async (box) => {
  box.project();
  const wide = (text) => encodeText(text, { name: "utf-16le", bom: true });
  const harmless = {
    OLD_TOKEN: madeUp(20, "old"),
    SHORT_TOKEN: madeUp(11),
    SAMPLE_API_KEY: "your-api-key-here",
    KEYBOARD_LAYOUT: "us-international",
    PASSENGER_COUNT: "1234567890123",
    PWD: box.root,
    SSH_AUTH_SOCK: "/run/user/1000/agent",
    TOKEN_FILE: "/run/secrets/token",
    GOOGLE_APPLICATION_CREDENTIALS: box.write("credentials", ""),
  };
  Object.assign(box.env, harmless);
  box.commit(CORE, "fixtures.txt", [harmless.OLD_TOKEN, githubToken("old"), privateKey("old")].join("\n"));
  box.commit(CORE, "wide.txt", wide(githubToken("wide")));
  const { id, path } = await worktree(box);
  const samples = [`gh${"p_"}${"x".repeat(36)}`, `xo${"xb"}-your-token`, `postgres:/${""}/app:hunter2x@localhost/app`];
  box.commit(
    path,
    "notes.md",
    [...Object.values(harmless), ...samples, githubToken("old"), privateKey("old")].join("\n"),
  );
  box.commit(path, "wide.txt", wide(`${githubToken("wide")}\nmore`));
  assert.equal((await box.ok("worktree", "merge", id)).status, "merged");

  const squashed = await worktree(box);
  box.commit(squashed.path, "key.pem", privateKey("new"));
  box.commit(squashed.path, "key.pem", "none\n");
  // The built program is asked, since the scanner is a chunk of its own there.
  assert.equal((await box.spawn("worktree", "merge", squashed.id, "--json").json()).reason, "secret");
  assert.equal((await box.ok("worktree", "merge", squashed.id, "--squash")).status, "merged");
});

for (const strategy of ["review_handoff", "direct_integration"]) {
  test(`under ${strategy}, push refuses a secret that the remote lacks`, async (box) => {
    box.project({ components: [component("core")], automation: { publication: { strategy, push: true } } });
    box.commit(CORE, "fixture.txt", githubToken("old"));
    const remote = bareRemote(box);
    const { id, path } = await worktree(box);
    box.commit(path, "notes.md", `${githubToken("old")}\n${githubToken("new")}\n`);
    if (strategy === "direct_integration") await box.ok("worktree", "merge", id, "--allow-secrets", "--keep");
    const refs = box.git(remote, "for-each-ref");

    const { exitCode, decision } = await box.json("publication", "push", "--work-item", id);
    assert.deepEqual([exitCode, decision.type, box.git(remote, "for-each-ref")], [3, "blocked", refs]);
    assert.match(decision.reason, /secret: notes\.md:2 in \w+ has a secret of the form GITHUB_TOKEN\. /);
    assert((await box.ok("publication", "push", "--work-item", id, "--allow-secrets")).pushed);
  });
}

test("the secrets of the environment and of included files reach neither the log nor the store", async (box) => {
  const say = 'said="$STRIPE_SECRET_KEY $DB_PASS $KEYBOARD_LAYOUT"; cd "$DEV_NEXUS_SOURCE_ROOT"; . ./api/.env';
  const report = `printf '{"status":"completed","summary":"%s"}' "$said $DB_PASS" > "$DEV_NEXUS_AGENT_RESULT_FILE"`;
  box.project(launching(`${say}; echo "$said"; cat .env api/.env private/prod.env; ${report}`));
  includeEnvFiles(box);
  Object.assign(box.env, {
    STRIPE_SECRET_KEY: madeUp(20, "a"),
    DB_PASS: madeUp(20, "b"),
    KEYBOARD_LAYOUT: "us-international",
  });
  await box.item("Work");
  await box.ok("automation", "run-once");
  const [run] = (await box.ok("automation", "runs")).runs;
  assert.equal(run.summary, "*** *** us-international ***");
  assert.match(box.read(`suite/${run.logPath}`), /SHOP_API_KEY="\*\*\*"/);
  assert.doesNotMatch(box.read(`suite/${run.logPath}`), /madeup/i);
});
