// Writes one folder of tests/release/pinned. scripts/pin-release.ts starts it, with a database and a neutral host name.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { dirname, join } from "node:path";
import { PROGRAM } from "../../support/sandbox.ts";
import { ask } from "../support/answers.ts";
import { INTERFACE_PARTS } from "../support/interface.ts";
import { STORE_FILE } from "../support/pinned.ts";
import { sourceFiles } from "../support/source-files.ts";
import { Walker } from "../walks/walker.ts";
import { WALKS } from "../walks/walks.ts";
import { OMITTED, STORE_QUESTIONS, WORKTREE_QUESTIONS } from "./questions.ts";
import { ReleaseSandbox } from "./release-sandbox.ts";
import { writeStoreProject } from "./store-project.ts";
import { initProject, writeWorktrees } from "./worktree-project.ts";

const [checkout, folder] = Deno.args;
const POSTGRES_NOTES = ["suite/.git/dev-nexus/postgres.local.json", "suite/.dev-nexus/postgres.json"];

function write(name, content) {
  Deno.mkdirSync(dirname(join(folder, name)), { recursive: true });
  const text = typeof content === "string" ? content : `${JSON.stringify(content, null, 1)}\n`;
  Deno.writeTextFileSync(join(folder, name), text);
}

function outputOf(program, ...args) {
  const { success, stdout, stderr } = new Deno.Command(program, { args, cwd: checkout }).outputSync();
  assert(success, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout);
}

/** The program writes its own path into the files of agents, so it runs from a copy whose path means nothing. */
function copyBuild(target) {
  cpSync(join(checkout, "dist"), join(target, "dist"), { recursive: true });
  Deno.copyFileSync(Deno.execPath(), join(target, "deno"));
  const command = [join(target, "deno"), ...PROGRAM.slice(1, -1), join(target, "dist", "dev-nexus.js")];
  return { checkout, command, cache: join(target, "cache") };
}

/** Deletes the value at a path such as `runs.*.summary`. */
function omitPath(value, [key, ...rest]) {
  for (const each of key === "*" ? Object.keys(value ?? {}) : [key]) {
    if (rest.length > 0) omitPath(value?.[each], rest);
    else delete value?.[each];
  }
}

async function recordAnswers(box, name, questions) {
  box.now = new Date();
  const answered = await ask(box, box.build, questions);
  for (const { answer } of answered) {
    assert(answer.ok, JSON.stringify(answer));
    for (const path of OMITTED) omitPath(answer, path.split("."));
  }
  write(name, { askedAt: box.now, questions: answered });
  box.now = undefined;
}

async function recordStores(box) {
  const facts = await writeStoreProject(box);
  await recordAnswers(box, "store/answers.json", STORE_QUESTIONS);
  const { to: backup } = await box.ok("store", "backup", "--output", box.path("backup.db"));
  Deno.copyFileSync(backup, join(folder, "store/backup.db"));
  assert(!box.exists(`${STORE_FILE}-wal`), "the store has writes that are not in its file");
  Deno.copyFileSync(box.path(STORE_FILE), join(folder, "store/state.db"));
  Deno.removeSync(box.path(STORE_FILE));
  await box.pack(join(folder, "store/project.tar.gz"), "suite", "sources", "remotes", "agents");

  // A store with a live run cannot be moved, so PostgreSQL gets the records from the backup.
  await box.useDatabase();
  await box.ok("store", "migrate", "--to", "postgres", "--from", backup);
  const flags = ["--inserts", "--no-owner", "--no-privileges"];
  write("store/postgres.sql", outputOf(Deno.env.get("PG_DUMP"), ...flags, "--dbname", box.database.url));
  await box.pack(join(folder, "store/postgres-notes.tar.gz"), ...POSTGRES_NOTES);
  return facts;
}

async function recordWorktrees(box) {
  for (const kind of ["python", "node"]) write(`init/${kind}.json`, await initProject(box, kind));
  write("worktrees/trashed.json", await writeWorktrees(box));
  await recordAnswers(box, "worktrees/answers.json", WORKTREE_QUESTIONS);
  await box.pack(join(folder, "worktrees/project.tar.gz"), "node-app", "node-app-worktrees", "user/.dev-nexus");
}

async function recordInterface(build) {
  for (const [part, list] of Object.entries(INTERFACE_PARTS)) {
    await using box = new ReleaseSandbox(build);
    box.project();
    const { offered, required = [] } = await list(box, build);
    write(`interface/${part}.json`, { offered: [...new Set(offered)], required });
  }
}

async function recordJsonKeys(build) {
  const keys = {};
  for (const [name, walk] of Object.entries(WALKS)) {
    await using box = new ReleaseSandbox(build);
    const walker = new Walker(box, build);
    await walk(walker, box);
    keys[name] = walker.keys;
  }
  write("json-keys.json", keys);
}

const copy = Deno.makeTempDirSync({ prefix: "dev-nexus-release-" });
try {
  const build = copyBuild(copy);
  await recordJsonKeys(build);
  await recordInterface(build);
  await using stores = new ReleaseSandbox(build);
  await using worktrees = new ReleaseSandbox(build);
  const { claimToken } = await recordStores(stores);
  await recordWorktrees(worktrees);
  write("manifest.json", {
    commit: outputOf("git", "rev-parse", "HEAD").trim(),
    host: Deno.hostname(),
    folders: [stores.dir, worktrees.dir],
    claimToken,
    settingWriters: sourceFiles(checkout, ["commands", "lib"], /writeSetting\(|new Memory\b|INTO settings/),
  });
} finally {
  Deno.removeSync(copy, { recursive: true });
}
