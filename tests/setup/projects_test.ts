import assert from "node:assert/strict";
import { encodeText } from "../../lib/system/text/encoding.ts";
import { test } from "../support/sandbox.ts";

const CONFIG = "suite/dev-nexus.project.json";

test("a new project makes its home, and takes items at once", async (box) => {
  const { projectRoot, reference } = await box.ok("project", "create", "MyTool 2");
  assert.deepEqual([projectRoot, reference.id], [box.path("user/.dev-nexus/projects/MyTool 2"), "my-tool-2"]);
  assert.equal((await box.ok("work-item", "create", "my-tool-2", "--title", "First")).workItem.id, "local-1");
  assert.equal(box.git(projectRoot, "status", "--porcelain"), "?? dev-nexus.project.json");
  assert.match((await box.ok("project", "create", "日本語")).reference.id, /^project-\w+$/);
});

test("a project around a clone, and a failed clone leaves nothing", async (box) => {
  const { project } = await box.ok("project", "create", "Cloned", "--from", box.repository("origin")).then(() =>
    box.ok("project", "status", "cloned")
  );
  assert(box.exists(`${project.components[0].sourceRoot}/README.md`));
  await box.refused("git_failed", "project", "create", "Broken", "--from", box.path("absent"), "--root", "broken");
  await box.refused("git_failed", "project", "create", "Broken", "--from=--upload-pack=touch run", "--root", "broken");
  assert.deepEqual([box.exists("broken"), box.exists("run"), (await box.ok("project", "list")).projects.length], [
    false,
    false,
    1,
  ]);
});

test("what exists is never taken over", async (box) => {
  box.write("full/file", "keep");
  await box.ok("project", "create", "One");
  await box.refused("project_exists", "project", "create", "one", "--root", "elsewhere");
  await box.refused("folder_not_empty", "project", "create", "Two", "--root", "full");
  await box.refused("path_outside_root", "project", "create", "../../escape");
  await box.refused("not_a_repository", "project", "import", "full");
  await box.refused("home_exists", "home", "init");
  assert.equal(box.read("full/file"), "keep");
});

test("projects made at the same moment are all registered, and a lost one hides no other", async (box) => {
  await Promise.all(["a", "b", "c", "d"].map((name) => box.spawn("project", "create", name, "--root", name).ended));
  Deno.removeSync(box.path("b"), { recursive: true });
  const { projects } = await box.ok("project", "list");
  assert.deepEqual(projects.map(({ id, error }) => `${id} ${!!error}`).sort(), [
    "a false",
    "b true",
    "c false",
    "d false",
  ]);
});

test("a home's folders can be chosen", async (box) => {
  await box.ok("home", "init", "other", "--projects-root", "../work");
  assert.equal((await box.ok("project", "create", "P", "--home", "other")).projectRoot, box.path("work/P"));
  assert.deepEqual((await box.ok("project", "list")).projects, []);
});

test("a component is added from its repository, also to a config without components", async (box) => {
  box.project({ components: undefined, workTracking: { provider: "local" } });
  await box.item("Mine");
  box.git("sources/addon", "remote", "add", "origin", "https://user:made-up-secret@example.invalid/addon.git");
  const { project } = await box.ok(
    "project",
    "component",
    "add",
    "addon",
    "--source-root",
    "../sources/addon",
    "--depends-on",
    "primary",
  );
  assert.deepEqual(project.components.map(({ id, sourceRoot }) => [id, sourceRoot]), [["primary", box.root], [
    "addon",
    box.path("sources/addon"),
  ]]);
  const { sourceRoot, remoteUrl, defaultBranch } = box.readJson(CONFIG).components[1];
  assert.deepEqual([sourceRoot, remoteUrl, defaultBranch], [
    "sourcesRoot:addon",
    "https://example.invalid/addon.git",
    "main",
  ]);
  assert.equal((await box.ok("work-item", "list")).workItems[0].title, "Mine");
  await box.item("Theirs", "--component", "addon");

  const before = box.read(CONFIG);
  await box.refused("component_exists", "project", "component", "add", "addon");
  await box.refused("invalid_config", "project", "component", "add", "third", "--depends-on", "absent");
  assert.equal(box.read(CONFIG), before);
});

test("an edit keeps comments, unknown keys, line ends, encoding, mode and link", async (box) => {
  box.project();
  const encoding = { name: "utf-16le", bom: true };
  const text =
    '{\r\n\t// why\r\n\t"version": 1,\r\n\t"mine": [1],\r\n\t"id": "suite", // here\r\n\t"name": "Suite"\r\n}\r\n';
  const real = box.write("kept/config.json", encodeText(text, encoding), 0o640);
  Deno.removeSync(box.path(CONFIG));
  Deno.symlinkSync(real, box.path(CONFIG));
  const saved = () => new TextDecoder("utf-16le").decode(Deno.readFileSync(real));

  assert.match((await box.run("project", "import", ".", "--name", "Other")).stderr, /keeps its name/);
  assert.equal(
    (await box.ok("project", "tracker", "link", "--tracker-project-id", "k1")).project.vibeKanbanProjectId,
    "k1",
  );
  assert.equal(box.readJson("user/.dev-nexus/dev-nexus.home.json").projects[0].vibeKanbanProjectId, "k1");
  await box.ok("project", "tracker", "configure", "--provider", "local");
  const expected = text.replace('"Suite"', '"Suite",\r\n\t"workTracking": {\r\n\t\t"provider": "local"\r\n\t}');
  assert.equal(saved(), expected);
  await box.ok("project", "tracker", "configure", "--provider", "local");
  assert.deepEqual([saved(), Deno.statSync(real).mode & 0o777, Deno.lstatSync(box.path(CONFIG)).isSymlink], [
    expected,
    0o640,
    true,
  ]);
});

test("tracker configure says which flags a provider needs", async (box) => {
  box.project();
  const CONFIGURE = ["project", "tracker", "configure", "--provider"];
  assert.match(
    await box.refused("usage", ...CONFIGURE, "github", "--repository-owner", "o"),
    /needs --repository-name/,
  );
  assert.match(await box.refused("usage", ...CONFIGURE, "local", "--project-key", "K"), /takes no --project-key/);
  const { workTracking, project } = await box.ok(
    ...CONFIGURE,
    "gitlab",
    "--repository-id",
    "g/p",
    "--component",
    "addon",
  );
  assert.deepEqual([workTracking, project.workTracking.provider], [
    { provider: "gitlab", repository: { id: "g/p" } },
    "local",
  ]);
});
