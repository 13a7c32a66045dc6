import assert from "node:assert/strict";
import { sandboxCachesOf } from "../../lib/agents/launch/caches.ts";
import { startSigningRelay } from "../../lib/agents/launch/signing-relay.ts";
import { test } from "../support/sandbox.ts";
import { standIn, withProfiles } from "./stand-ins.ts";

const cachesOf = (box, allowsInstall) =>
  box.workspace(({ host, project }) => sandboxCachesOf(host, project, allowsInstall));

async function findings(box, prefix) {
  box.install();
  return (await box.json("doctor")).checks.filter(({ id }) => id.startsWith(prefix));
}

/** Makes the repository of `core` sign with an SSH key, through a stand-in for ssh-keygen. */
function signWith(box, script) {
  const program = box.write("signer", `#!/bin/sh\nfor last; do :; done\n${script}\n`, 0o755);
  const config = {
    "commit.gpgSign": "true",
    "gpg.format": "ssh",
    "gpg.ssh.program": program,
    "user.signingKey": "key",
  };
  for (const [key, value] of Object.entries(config)) box.git("sources/core", "config", key, value);
}
const SIGNS = 'echo "signature from ${PLACE:-outside}" > "$last.sig"';

test("the prompt names the tools to check with, and says whether the profile may install", async (box) => {
  box.project(withProfiles(["codex"]));
  const prompt = async () => (await box.ok("run", "--dry-run")).prompt;
  assert.match(await prompt(), /may not install dependencies[^]*worktree_check/);
  box.configure(withProfiles([{ executor: "codex", safety: { allowDependencyInstall: true } }]));
  assert.match(await prompt(), /may install dependencies/);
});

test("only the caches that building needs are moved, unless installs are allowed", async (box) => {
  box.project();
  assert.deepEqual(Object.keys((await cachesOf(box, false)).variables), ["UV_CACHE_DIR", "GOCACHE"]);
  const { variables, writableFolders, root } = await cachesOf(box, true);
  assert.deepEqual(writableFolders, [root]);
  assert.equal(variables.npm_config_cache, `${root}/npm`);
  assert.deepEqual(Object.values(variables).filter((folder) => !folder.startsWith(`${root}/`)), []);
});

test("the store that pnpm installed from is opened, and no other folder that a repository names", async (box) => {
  box.project();
  box.write("sources/core/pnpm-lock.yaml", "");
  const opened = async (recorded, allowsInstall = true) => {
    Deno.mkdirSync(box.path(recorded), { recursive: true });
    box.write("sources/core/node_modules/.modules.yaml", `storeDir: ${box.path(recorded)}\n`);
    return (await cachesOf(box, allowsInstall)).writableFolders.slice(1);
  };
  assert.deepEqual(await opened("disk/.pnpm-store/v10"), [box.path("disk/.pnpm-store")]);
  assert.deepEqual(await opened("disk/.pnpm-store/v10", false), []);
  for (const other of ["user/v10", "bookstore/v1"]) {
    assert.deepEqual(await opened(other), [box.path("user/.local/share/pnpm/store")]);
  }
});

test("claude is given the project's settings and AGENTS.md only where they add something", async (box) => {
  box.project(withProfiles(["claude"]));
  const flags = async () => (await box.ok("run", "--dry-run")).command.match(/--project-config-root|--append-\S+/g);
  for (const name of ["AGENTS.md", "CLAUDE.md"]) box.write(`suite/${name}`, "The same rules\n");
  assert.equal(await flags(), null);
  box.write("suite/CLAUDE.md", "Other rules\n");
  box.write("suite/.claude/settings.local.json", "{}");
  assert.deepEqual(await flags(), ["--project-config-root", "--append-system-prompt-file"]);
});

test("the launcher signs commits for the sandbox, passes on a failure, and signs nothing else", async (box) => {
  box.project();
  await box.workspace(async ({ host, project }) => {
    const start = () => startSigningRelay(host, project, box.path("relay"));
    assert.equal(await start(), null);
    signWith(box, `[ -e ${box.path("locked")} ] && echo "The key is locked" >&2 && exit 1\n${SIGNS}`);
    const relay = await start();
    const options = { cwd: box.path("sources/core"), env: { ...box.env, ...relay.variables, PLACE: "the sandbox" } };
    const inSandbox = (line) => box.start(["sh", "-c", line], options).ended;
    try {
      await inSandbox("git commit --allow-empty -m Signed");
      assert.match(box.git("sources/core", "cat-file", "commit", "HEAD"), /^gpgsig signature from outside$/m);
      const other = await inSandbox(`${box.path("relay/ssh")} -Y sign -n git -f key README.md`);
      assert.deepEqual([other.code, other.stderr], [1, "Only Git commits and tags are signed for the sandbox.\n"]);
      box.write("locked", "");
      assert.match((await inSandbox("git commit --allow-empty -m Refused")).stderr, /The key is locked/);
    } finally {
      await relay.close();
    }
    assert.equal(box.exists("relay"), false);
  });
});

test("doctor tries to sign where commits are signed, and leaves no object behind", async (box) => {
  box.project(withProfiles(["codex"]));
  standIn(box, "codex");
  assert.deepEqual(await findings(box, "commit-signing"), []);
  const objects = box.git("sources/core", "count-objects");
  signWith(box, SIGNS);
  assert.deepEqual((await findings(box, "commit-signing")).map(({ status }) => status), ["passed"]);
  signWith(box, 'echo "The key is locked" >&2; exit 1');
  const [{ status, summary }] = await findings(box, "commit-signing");
  assert.deepEqual([status, box.git("sources/core", "count-objects")], ["warning", objects]);
  assert.match(summary, /an agent cannot commit.*The key is locked/);
});

test("doctor names the hooks of a component that Claude Code will not load", async (box) => {
  box.project(withProfiles(["claude"]));
  standIn(box, "claude");
  for (const folder of ["suite", "sources/core"]) box.write(`${folder}/.claude/settings.json`, '{"hooks": {}}');
  box.write("sources/addon/.claude/settings.json", '{"model": "opus"}');
  assert.deepEqual((await findings(box, "claude-settings")).map(({ id }) => id), ["claude-settings:core"]);
});
