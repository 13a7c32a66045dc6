import assert from "node:assert/strict";
import { holdPaths } from "../../lib/agents/launch/held-paths.ts";
import { sharedPathsOf } from "../../lib/agents/programs/claude-sandbox.ts";
import { REPOSITORY, test } from "../support/sandbox.ts";

const hostOf = (box, warn = assert.fail) => ({ env: box.env, platform: "linux", warn });

test("held paths stay until the last run has ended, and only what was made and is unchanged goes", async (box) => {
  box.write("shared/.profile", "");
  const files = [".profile", ".bashrc", ".zshrc"].map((name) => ({ path: box.path("shared", name), text: "" }));
  const paths = [...files, ...[".claude", ".idea"].map((name) => ({ path: box.path("shared", name) }))];
  const listing = () => [...Deno.readDirSync(box.path("shared"))].map(({ name }) => name).sort();
  const first = await holdPaths(hostOf(box), paths);
  const second = await holdPaths(hostOf(box), files);
  first();
  assert.deepEqual(listing(), [".bashrc", ".claude", ".idea", ".profile", ".zshrc"]);
  Deno.mkdirSync(box.path("shared/.claude/.cc-writes"));
  for (const path of [".zshrc", ".idea/work"]) box.write(`shared/${path}`, "Mine");
  second();
  assert.deepEqual(listing(), [".idea", ".profile", ".zshrc"]);

  box.write("shared/.bashrc", "");
  (await holdPaths(hostOf(box), files))();
  assert(box.exists("shared/.bashrc"), "what an earlier run made is forgotten");
});

test("what a killed launcher held is removed after the next run", async (box) => {
  Deno.mkdirSync(box.path("shared"));
  const paths = [{ path: box.path("shared/.bashrc"), text: "" }];
  const script = `import { holdPaths } from "${import.meta.resolve("../../lib/agents/launch/held-paths.ts")}";
    await holdPaths(${JSON.stringify(hostOf(box))}, ${JSON.stringify(paths)});
    Deno.kill(Deno.pid, "SIGKILL");`;
  await new Deno.Command(Deno.execPath(), { args: ["eval", script], cwd: REPOSITORY }).output();
  assert(box.exists("shared/.bashrc"));
  (await holdPaths(hostOf(box), paths))();
  assert(!box.exists("shared/.bashrc"));
});

test("no file is held where Git would show it, and a folder that cannot be used is a warning", async (box) => {
  box.repository("app");
  box.commit("app", ".gitignore", "worktrees\n");
  Deno.mkdirSync(box.path("app/worktrees"));
  const files = ["missing", "app", "app/worktrees", "app/.git"].map((folder) => `${folder}/.mcp.json`);
  const warnings = [];
  const host = hostOf(box, (text) => warnings.push(text));
  const release = await holdPaths(host, files.map((file) => ({ path: box.path(file), text: "{}" })));
  assert.deepEqual(files.filter((file) => box.exists(file)), files.slice(2));
  assert.deepEqual([box.git("app", "status", "--porcelain"), warnings.length], ["", 1]);
  release();
  assert.deepEqual(files.filter((file) => box.exists(file)), []);
});

test("worktrees in .claude stay writable for claude, and nothing is held on other systems", (box) => {
  const worktrees = box.path("app/.claude/worktrees");
  const request = { projectRoot: box.path("app"), neutralFolder: box.path("start"), writableFolders: [worktrees] };
  const { denyWrite } = sharedPathsOf({ ...request, platform: "linux" });
  assert.deepEqual(denyWrite, [box.path("start/.claude"), box.path("app/.claude/worktrees/.claude")]);
  Deno.mkdirSync(box.path("start/.git"), { recursive: true });
  assert.deepEqual(sharedPathsOf({ ...request, platform: "linux" }).denyWrite, [...denyWrite, box.path("start/.git")]);
  assert.deepEqual(sharedPathsOf({ ...request, platform: "darwin" }), { heldPaths: [], denyWrite: [] });
});
