import assert from "node:assert/strict";
import { createProject, getProjectStatus, importProject, linkProjectTracker, scaffoldProject } from "../../mod.ts";
import { test } from "../support/sandbox.ts";

const SKILL = "---\nname: lint\ndescription: Run the linter\n---\n";

test("the four hooks run in turn with the extension's settings, and their answers are returned", async (box) => {
  box.project({
    extensions: { lisp: { dialect: "scheme" } },
    skills: { agentTargets: [{ agent: "claude" }], items: [{ id: "lint" }] },
  });
  const lisp = {
    id: "lisp",
    name: "Lisp",
    projectSkills: () => Promise.resolve([{ id: "lint", version: "2", files: { "SKILL.md": SKILL, "a/b.txt": "b" } }]),
    installProjectFiles: ({ projectRoot, settings }) => box.write(`${projectRoot}/dialect`, settings.dialect),
    projectStatus: ({ project }) => project.components.map(({ id }) => id),
    linkProjectTracker: ({ project, trackerProjectId }) => [trackerProjectId, project.vibeKanbanProjectId],
  };
  const bare = { id: "bare", name: "Bare", projectStatus: ({ settings }) => settings };
  const options = { env: box.env, extensions: [lisp, bare] };

  const { scaffold } = await importProject({ ...options, source: box.root });
  assert.deepEqual([scaffold.extensions, box.read("suite/dialect")], [{ lisp: box.path("suite/dialect") }, "scheme"]);
  assert.equal(box.readJson("suite/.dev-nexus/skills/lint/dev-nexus.skill.json").version, "2");
  const at = { ...options, projectRoot: "suite" };
  assert.deepEqual((await getProjectStatus(at)).extensions, { lisp: ["core", "addon"], bare: {} });
  assert.deepEqual((await linkProjectTracker({ ...at, trackerProjectId: "42" })).extensions, { lisp: ["42", "42"] });
  assert.deepEqual(box.readJson("suite/dev-nexus.project.json").extensions, { lisp: { dialect: "scheme" } });

  // The command line has no extensions, but keeps and projects what they brought.
  Deno.removeSync(box.path("suite/.claude"), { recursive: true });
  await box.ok("skills", "refresh");
  assert.deepEqual(["SKILL.md", "a/b.txt"].map((file) => box.read(`suite/.claude/skills/lint/${file}`)), [SKILL, "b"]);
});

test("an extension can update its skill, and replace a core one", async (box) => {
  box.project({ skills: { agentTargets: [{ agent: "claude" }] } });
  await box.ok("init");
  for (const text of ["first", "second"]) {
    const projectSkills = () => ["tdd", "lint"].map((id) => ({ id, files: { "SKILL.md": text } }));
    await scaffoldProject({ env: box.env, projectRoot: box.root, extensions: [{ id: "x", name: "X", projectSkills }] });
    await box.ok("skills", "refresh");
    for (const id of ["tdd", "lint"]) assert.equal(box.read(`suite/.claude/skills/${id}/SKILL.md`), text);
  }
});

test("a hook that fails or returns a bad skill is named, and no half-made project is left", async (box) => {
  const create = (hooks) =>
    createProject({ env: box.env, name: "New", root: box.path("new"), extensions: [{ id: "x", name: "X", ...hooks }] });
  const cases = [
    [
      { installProjectFiles: () => Promise.reject(new Error("no ink")) },
      /installProjectFiles of the extension x.*no ink/,
    ],
    [{ projectSkills: () => [{ id: "../up", files: { "SKILL.md": "" } }] }, /extension x: \[0\]\.id must be a name/],
    [{ projectSkills: () => [{ id: "a", files: { "SKILL.md": "", "../b": "" } }] }, /must not contain \.\./],
    [{ projectSkills: () => [{ id: "a", files: {} }] }, /must hold SKILL\.md/],
  ];
  for (const [hooks, message] of cases) {
    await assert.rejects(create(hooks), { code: "extension_failed", message });
    assert(!box.exists("new"));
  }
  assert.deepEqual((await create({ installProjectFiles() {} })).scaffold.extensions, { x: null });
});
