import assert from "node:assert/strict";
import { delimiter, dirname, join, resolve } from "node:path";
import { routes } from "../../commands/routes.ts";
import { runCommandLine } from "../../lib/command/cli/command-line.ts";
import { Style } from "../../lib/command/output/style.ts";
import { loadProject } from "../../lib/project/project.ts";
import { withWorkspace } from "../../lib/project/workspace.ts";
import { exists } from "../../lib/system/files/files.ts";
import { fileURLToPath } from "../../lib/system/files/paths.ts";
import { BUNDLE_FLAGS, systemHost } from "../../lib/system/host.ts";
import { signalChild } from "../../lib/system/processes/programs.ts";
import { forwardingScripts } from "../../lib/system/processes/shell.ts";
import { sleep } from "../../lib/system/time.ts";

export const REPOSITORY = resolve(fileURLToPath(new URL("../..", import.meta.url)));
export const BUNDLE = join(REPOSITORY, "dist", "dev-nexus.js");
export const PROGRAM = [Deno.execPath(), "run", ...BUNDLE_FLAGS, BUNDLE];

/** Set by `deno task test:postgres`, to its throwaway cluster. Each test then has a database of its own there. */
export const SERVER_URL = Deno.env.get("DEV_NEXUS_TEST_SERVER_URL");

/** All that a test finds on PATH, so that none can meet an agent program of this machine. */
const TOOLS = "git sh cat cp chmod env grep head ln ls mkdir mkfifo mv rm sed sleep touch tr yes".split(" ");

/** Maintenance would be one more process for each commit, and newer Gits leave it running in the background. */
const GIT_CONFIG = `[user]
name = Test
email = test@example.invalid
[init]
defaultBranch = main
[maintenance]
auto = false
`;

export function onMachinePath(name) {
  const found = Deno.env.get("PATH").split(delimiter).map((folder) => join(folder, name)).find(exists);
  assert(found, `the tests need ${name} on PATH`);
  return found;
}

/** A test with a folder, HOME, PATH and Git identity of its own. */
export function test(name, body, { onServer = !!SERVER_URL } = {}) {
  Deno.test(name, async () => {
    const box = new Sandbox();
    try {
      if (onServer) await box.useDatabase();
      await body(box);
    } finally {
      await box.close();
    }
  });
}

/** A test of the SQLite file itself, which stays on SQLite when the others run on PostgreSQL. */
export const sqliteTest = (name, body) => test(name, body, { onServer: false });

/** The files of the first repository that was made. Copying them saves four starts of Git for each later one. */
let newRepository;

function contentsOf(root, folder) {
  return [...Deno.readDirSync(join(root, folder))].flatMap(({ name, isDirectory }) => {
    const path = join(folder, name);
    return isDirectory ? [[path, null], ...contentsOf(root, path)] : [[path, Deno.readFileSync(join(root, path))]];
  });
}

export class Sandbox {
  dir = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "dev-nexus-test-" }));
  /** The project's folder, once `project()` has made it. */
  root = join(this.dir, "suite");
  /** Where commands run. */
  cwd = this.dir;
  env = {
    PATH: join(this.dir, "bin"),
    HOME: join(this.dir, "user"),
    TMPDIR: join(this.dir, "tmp"),
    // Shared, since without its compiled code each start of the program takes twice as long.
    DENO_DIR: join(dirname(BUNDLE), ".test-cache"),
    GIT_CONFIG_NOSYSTEM: "1",
    DENO_NO_UPDATE_CHECK: "1",
    NO_COLOR: "1",
  };
  /** Set it to stop the clock for commands that run in this process. */
  now = undefined;
  database = undefined;
  #children = [];

  constructor() {
    this.write("user/.gitconfig", GIT_CONFIG);
    for (const folder of [this.env.PATH, this.env.TMPDIR]) Deno.mkdirSync(folder);
    for (const tool of TOOLS) this.allowTool(tool);
  }

  /** Makes a database, which commands use from now on. */
  async useDatabase() {
    this.database = await (await import("./database.ts")).TestDatabase.create(SERVER_URL);
    this.env.DEV_NEXUS_DATABASE_URL = this.database.url;
  }

  allowTool(name) {
    Deno.symlinkSync(onMachinePath(name), join(this.env.PATH, name));
  }

  /** Puts the built program on PATH. */
  install() {
    this.write("bin/dev-nexus", forwardingScripts("dev-nexus", PROGRAM, "linux")["dev-nexus"], 0o755);
  }

  path(...parts) {
    return resolve(this.dir, ...parts);
  }

  write(path, content, mode?) {
    Deno.mkdirSync(dirname(this.path(path)), { recursive: true });
    Deno.writeFileSync(this.path(path), typeof content === "string" ? new TextEncoder().encode(content) : content, {
      mode,
    });
    return this.path(path);
  }

  read(path) {
    return Deno.readTextFileSync(this.path(path));
  }

  readJson(path) {
    return JSON.parse(this.read(path));
  }

  exists(path) {
    return exists(this.path(path));
  }

  git(folder, ...args) {
    const { success, stdout, stderr } = new Deno.Command("git", {
      args,
      cwd: this.path(folder),
      env: this.env,
      clearEnv: true,
    })
      .outputSync();
    assert(success, `git ${args.join(" ")}: ${new TextDecoder().decode(stderr)}`);
    return new TextDecoder().decode(stdout).trimEnd();
  }

  /** Writes and commits one file, and returns the commit. */
  commit(folder, file, text = `${file}\n`) {
    this.write(join(this.path(folder), file), text);
    this.git(folder, "add", "--force", file);
    this.git(folder, "commit", "--quiet", "--message", `Write ${file}`);
    return this.git(folder, "rev-parse", "HEAD");
  }

  repository(folder) {
    Deno.mkdirSync(this.path(folder), { recursive: true });
    if (newRepository) {
      for (const [name, bytes] of newRepository) {
        bytes !== null
          ? this.write(join(folder, name), bytes)
          : Deno.mkdirSync(this.path(folder, name), { recursive: true });
      }
    } else {
      this.git(folder, "init", "--quiet", "--template=");
      for (const name of ["hooks", "info"]) Deno.mkdirSync(this.path(folder, ".git", name));
      this.write(join(folder, ".git/info/exclude"), "");
      this.commit(folder, "README.md");
      newRepository = contentsOf(this.path(folder), ".git").concat([["README.md", "README.md\n"]]);
    }
    return this.path(folder);
  }

  /** A project with the components `core` and `addon`, in `sources/`. Commands then run in it. */
  project(config = {}) {
    for (const folder of ["suite", "sources/core", "sources/addon"]) this.repository(folder);
    this.configure(config);
    this.cwd = this.root;
  }

  configure(config = {}) {
    const components = [component("core"), component("addon")];
    this.write(
      "suite/dev-nexus.project.json",
      JSON.stringify({ version: 1, id: "suite", name: "Suite", components, ...config }, null, 2),
    );
  }

  host(overrides = {}) {
    return systemHost({
      env: this.env,
      cwd: this.cwd,
      now: () => this.now ?? new Date(),
      selfCommand: () => PROGRAM,
      ...overrides,
    });
  }

  /** Lends `work` the project's workspace, for tests of `lib/`. */
  async workspace(work, hostOverrides = {}) {
    const host = this.host(hostOverrides);
    await this.#stopDatabaseClock();
    return withWorkspace(host, await loadProject(host, this.root), { writes: true }, work);
  }

  async #stopDatabaseClock() {
    if (this.now) await this.database?.stopClockAt(this.now, this.readJson("suite/dev-nexus.project.json").id);
  }

  /** Runs a command line in this process, which is quick. A last argument may be `{stdin, …host overrides}`. */
  async run(...args) {
    const { stdin = "", terminal = false, keyboard = false, onOutput, ...overrides } = typeof args.at(-1) === "object"
      ? args.pop()
      : {};
    await this.#stopDatabaseClock();
    const output = { stdout: "", stderr: "" };
    const stream = (name) => ({
      write(text) {
        output[name] += text;
        onOutput?.(output);
      },
      style: terminal ? new Style(true, 80) : new Style(),
      isTerminal: terminal,
    });
    const code = await runCommandLine(routes, "0.0.0", args.map(String), {
      host: () => this.host(overrides),
      stdin: () => new Blob([stdin]).stream(),
      stdinIsTerminal: keyboard,
      stdout: stream("stdout"),
      stderr: stream("stderr"),
      catchSignals() {},
    });
    return { code, ...output };
  }

  /** Runs on a terminal, and makes the file `go` in the project once all of `patterns` have been on the live panel. */
  runUntilShown(patterns, ...args) {
    const onOutput = ({ stderr }) => patterns.every((pattern) => pattern.test(stderr)) && this.write("suite/go", "");
    return this.run(...args, { terminal: true, onOutput });
  }

  /** The `--json` result, with the exit code as `exitCode`. */
  async json(...args) {
    const options = typeof args.at(-1) === "object" ? args.pop() : {};
    const { code, stdout } = await this.run(...args, "--json", options);
    return { ...JSON.parse(stdout), exitCode: code };
  }

  /** The `--json` result of a command that must exit with 0. */
  async ok(...args) {
    const result = await this.json(...args);
    assert.equal(result.exitCode, 0, `${args.join(" ")}: ${JSON.stringify(result).slice(0, 2000)}`);
    return result;
  }

  /** Expects an error with `code`, and returns its message and hint. */
  async refused(code, ...args) {
    const result = await this.json(...args);
    assert.deepEqual([result.ok, result.code], [false, code], JSON.stringify(result).slice(0, 2000));
    assert.equal(result.exitCode, code === "usage" ? 2 : 1);
    return `${result.error} ${result.hint}`;
  }

  async item(title, ...flags) {
    return (await this.ok("work-item", "create", "--title", title, ...flags)).workItem;
  }

  /** Starts the built program as a process of its own. */
  spawn(...args) {
    return this.start([...PROGRAM, ...args]);
  }

  /** Starts any program. `ended` gives its exit code and output, and `json()` its `--json` result. */
  start([program, ...args], options = {}) {
    const streams = { stdin: "null", stdout: "piped", stderr: "piped" };
    const child = new Deno.Command(program, {
      args: args.map(String),
      cwd: this.cwd,
      env: this.env,
      clearEnv: true,
      ...streams,
      ...options,
    })
      .spawn();
    const ended = child.output().then(({ code, signal, stdout, stderr }) => {
      started.isRunning = false;
      return { code, signal, stdout: new TextDecoder().decode(stdout), stderr: new TextDecoder().decode(stderr) };
    });
    const started = {
      pid: child.pid,
      isRunning: true,
      ended,
      kill: (signal) => signalChild(child, signal),
      json: () =>
        ended.then(({ code, stdout, stderr }) => ({ ...JSON.parse(stdout || assert.fail(stderr)), exitCode: code })),
    };
    this.#children.push(started);
    return started;
  }

  async close() {
    for (const child of this.#children) child.kill("SIGTERM");
    await Promise.all(this.#children.map(({ ended }) => ended));
    await this.database?.drop();
    Deno.removeSync(this.dir, { recursive: true });
  }
}

export function component(id, more = {}) {
  return {
    id,
    kind: "git",
    defaultBranch: "main",
    sourceRoot: `sourcesRoot:${id}`,
    workTracking: { provider: "local" },
    ...more,
  };
}

/** Waits until `condition` gives something, and returns that. The limit only keeps a broken test from hanging. */
export async function until(condition, what = String(condition)) {
  for (const giveUpAt = Date.now() + 60_000; Date.now() < giveUpAt; await sleep(20)) {
    const value = await condition();
    if (value) return value;
  }
  assert.fail(`gave up waiting for ${what}`);
}
