import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { join } from "node:path";

/** Does the first eligible item with the script that the test wrote for it, and blocks the item if that cannot land. */
const AGENT = `set -e
item=\${DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS%%,*}
exec > "$1/$item.log" 2>&1
dev-nexus work-item claim "$item"
dev-nexus worktree prepare --work-item "$item"
cd "$(dev-nexus worktree path "$item")"
. "$1/$item.sh"
git add --all
git commit --message "Do $item" && cd "$DEV_NEXUS_PROJECT_ROOT" &&
  dev-nexus worktree merge "$item" --json > "$1/$item.json" ||
  dev-nexus work-item update "$item" --status blocked
printf '{"status": "completed", "summary": "Worked on %s"}' "$item" > "$DEV_NEXUS_AGENT_RESULT_FILE"
`;

/** Runs a shell script in the project, or in `folder`, and returns its output. It must succeed. */
export async function shell(box, script, folder = "app") {
  const { code, stdout, stderr } = await box.start(["sh", "-ec", script], { cwd: box.path(folder) }).ended;
  assert.equal(code, 0, `${script}\n${stdout}${stderr}`);
  return stdout;
}

export function writeFiles(box, folder, files) {
  for (const [name, content] of Object.entries(files)) {
    const text = typeof content === "string" ? content : `${JSON.stringify(content, null, 2)}\n`;
    box.write(join(folder, name), text, text.startsWith("#!") ? 0o755 : undefined);
  }
}

/** Makes the repository `app` from `files`, sets it up with the shell script `setUp`, and commits it. */
export async function createProject(box, files, setUp) {
  box.cwd = box.repository("app");
  writeFiles(box, "app", files);
  await shell(box, `${setUp}\ngit add --all\ngit commit --no-verify --message Start`);
}

/** A user's way through `init`, `enqueue` and `run`, with no edit of the config. */
export class Journey {
  #items = 0;

  /** Runs `init`, which must choose `testCommands`. Folders in `watched` belong to the user, besides the checkout. */
  static async start(box, testCommands, { allowInstall = false, watched = [] } = {}) {
    const result = await box.spawn("init", "--json", ...allowInstall ? ["--allow-install"] : []).json();
    assert.deepEqual(result.choices?.testCommands, testCommands, JSON.stringify(result));
    box.write("agent/agent.sh", AGENT);
    return new Journey(box, [box.path("app"), ...watched]);
  }

  constructor(box, folders) {
    this.box = box;
    this.folders = folders;
    this.before = this.#userFiles();
  }

  /** The agent runs `script` in its worktree, and the result must land on the work branch. */
  async lands(script) {
    const { merge, status, hasMoved, report } = await this.#work(script);
    assert.deepEqual([merge?.status, status, hasMoved], ["merged", "done", true], report);
  }

  /** The agent runs `script`, and a check must refuse the result with output that matches `failure`. */
  async isRefused(script, failure) {
    const { merge, status, hasMoved, report } = await this.#work(script);
    assert.deepEqual([merge?.reason, status, hasMoved], ["check_failed", "blocked", false], report);
    assert.match(JSON.stringify(merge), failure);
  }

  /** The agent runs `script`, and a Git hook must refuse its commit with output that matches `failure`. */
  async cannotCommit(script, failure) {
    const { merge, status, hasMoved, report } = await this.#work(script);
    assert.deepEqual([merge, status, hasMoved], [null, "blocked", false], report);
    assert.match(report, failure);
  }

  async #work(script) {
    const { box } = this;
    const item = `local-${++this.#items}`;
    const workTree = () => box.git("app", "for-each-ref", "--format=%(tree)", "refs/heads/dev-nexus/work");
    const treeBefore = workTree() || box.git("app", "rev-parse", "main^{tree}");
    box.write(`agent/${item}.sh`, script);
    await box.ok("automation", "enqueue", "--title", `Item ${this.#items}`);
    const run = await box.spawn(
      "run",
      "--max-runs",
      1,
      "--command",
      `sh ${box.path("agent/agent.sh")} ${box.path("agent")}`,
    ).ended;
    const [log, merge] = ["log", "json"].map((kind) =>
      box.exists(`agent/${item}.${kind}`) ? box.read(`agent/${item}.${kind}`) : ""
    );
    const report = [script, run.stdout, run.stderr, log, merge].join("\n");

    const after = this.#userFiles();
    const changed = Object.keys({ ...this.before, ...after }).filter((path) => this.before[path] !== after[path]);
    assert.deepEqual(changed, [], "The user's files must stay as they were.");
    const { status } = (await box.ok("work-item", "get", item)).workItem;
    return { merge: merge ? JSON.parse(merge) : null, status, hasMoved: workTree() !== treeBefore, report };
  }

  /** A digest of each of the user's files by path, with installed dependencies, the Git config and the Git hooks. */
  #userFiles() {
    const digests = {};
    const visit = (path) => {
      const { isDirectory, isSymlink } = Deno.lstatSync(path);
      if (isSymlink) digests[path] = Deno.readLinkSync(path);
      else if (!isDirectory) digests[path] = createHash("sha1").update(Deno.readFileSync(path)).digest("hex");
      else {for (const { name } of Deno.readDirSync(path)) {
          if (![".git", ".dev-nexus"].includes(name)) visit(join(path, name));
        }}
    };
    [...this.folders, ...["config", "hooks", "HEAD"].map((name) => this.box.path("app/.git", name))].forEach(visit);
    return digests;
  }
}
