import assert from "node:assert/strict";
import { join } from "node:path";
import { writeAgentFiles } from "../../lib/agents/agent-files.ts";
import { CORE_SKILLS } from "../../lib/agents/skills/core.ts";
import { checksumOf, textFiles } from "../../lib/agents/skills/skill-folder.ts";
import { loadProject } from "../../lib/project/project.ts";
import { test } from "../support/sandbox.ts";

const LIBRARY = "suite/.dev-nexus/skills";
const agentTargets = [{ agent: "codex" }, { agent: "claude" }, { agent: "opencode" }];
const skills = (more = {}) => ({ skills: { agentTargets, ...more } });
const refresh = (box) => box.ok("skills", "refresh");
const statusesOf = (report, id) =>
  [...report.skills, ...report.projections].filter((each) => each.id === id).map(({ status }) => status);
const textsOf = (box, id, folder = "suite") =>
  [".agents", ".claude"].map((agent) => box.read(`${folder}/${agent}/skills/${id}/SKILL.md`));
const changesIn = (box, folder) =>
  box.git(folder, "status", "--porcelain", "-uall").replace("?? dev-nexus.project.json", "");
const own = (id) => `---\nname: ${id}\ndescription: >\n  Ours, and\n  nobody else's\n---\nSteps\n`;

test("the built program holds the skills, and init gives them to each agent with nothing to commit", async (box) => {
  box.project(skills({ agentTargets: [...agentTargets, { agent: "other", directory: "tools\\skills" }] }));
  assert.equal((await box.spawn("init").ended).code, 0);
  for (const [id, text] of Object.entries(CORE_SKILLS)) {
    const copies = [box.read(`${LIBRARY}/${id}/SKILL.md`), box.read(`suite/tools/skills/${id}/SKILL.md`)];
    assert.deepEqual([...copies, ...textsOf(box, id)], Array(4).fill(text));
    const manifest = box.readJson(`${LIBRARY}/${id}/dev-nexus.skill.json`);
    assert.deepEqual([manifest.id, manifest.source.type, manifest.materialization], [id, "curated", "copy"]);
    assert(text.includes(`description: ${manifest.description}\n`));
    assert(!box.exists(`suite/.claude/skills/${id}/dev-nexus.skill.json`));
  }
  assert.equal(changesIn(box, "suite"), "");
  assert.deepEqual((await box.ok("init")).scaffold.created, []);
});

test("list writes nothing, and says what a refresh would do", async (box) => {
  box.project(skills());
  assert.deepEqual(statusesOf(await box.ok("skills", "list"), "tdd"), ["missing", "missing", "missing"]);
  assert.match((await box.run("skills", "list")).stdout, /tdd +core +missing +codex \(missing\)[^]*skills refresh/);
  assert(!box.exists("suite/.dev-nexus") && !box.exists("suite/.claude"));
  assert.match((await box.run("skills", "refresh")).stdout, /Wrote 42 skill folders/);
  assert.match(
    (await box.run("skills", "list")).stdout,
    /tdd +core +current +codex, opencode, claude +Write a failing test/,
  );
  assert.equal(changesIn(box, "suite"), "");
});

test("an old version is replaced, but nothing that the user edited or wrote", async (box) => {
  box.project(skills());
  box.write("suite/.claude/skills/triage/SKILL.md", own("triage"));
  box.write(`${LIBRARY}/handoff/SKILL.md`, own("handoff"));
  await refresh(box);
  const old = await checksumOf(textFiles({ "SKILL.md": "old", "gone.md": "old" }));
  for (const folder of [`${LIBRARY}/tdd`, "suite/.claude/skills/tdd"]) {
    for (const file of ["SKILL.md", "gone.md"]) box.write(`${folder}/${file}`, "old");
  }
  box.write(`${LIBRARY}/tdd/dev-nexus.skill.json`, JSON.stringify({ source: { type: "curated", checksum: old } }));
  box.write("suite/.claude/skills/tdd/.dev-nexus-checksum", old);
  box.write(`${LIBRARY}/diagnose/SKILL.md`, own("diagnose"));
  box.write("suite/.claude/skills/zoom-out/notes.md", "mine");
  box.write(`${LIBRARY}/deploy/SKILL.md`, own("deploy"));
  box.write(`${LIBRARY}/deploy/scripts/go.sh`, "#!/bin/sh\n", 0o755);
  Deno.symlinkSync(box.write("private", "secret"), box.path(LIBRARY, "deploy/link"));

  const report = await refresh(box);
  assert.deepEqual(statusesOf(report, "tdd"), ["written", "current", "written"]);
  assert.deepEqual(textsOf(box, "tdd"), [CORE_SKILLS.tdd, CORE_SKILLS.tdd]);
  assert(!box.exists("suite/.claude/skills/tdd/gone.md"));
  assert.deepEqual(statusesOf(report, "diagnose"), ["edited", "written", "written"]);
  for (const id of ["diagnose", "handoff", "deploy"]) assert.deepEqual(textsOf(box, id), [own(id), own(id)]);
  assert.deepEqual(textsOf(box, "triage"), [CORE_SKILLS.triage, own("triage")]);
  assert.deepEqual(statusesOf(report, "zoom-out"), ["current", "current", "edited"]);
  assert.equal(report.skills.find(({ id }) => id === "deploy").description, "Ours, and nobody else's");
  assert(Deno.statSync(box.path("suite/.claude/skills/deploy/scripts/go.sh")).mode & 0o100);
  assert(!box.exists("suite/.claude/skills/deploy/link"));
  assert.equal(changesIn(box, "suite").trim(), "?? .claude/skills/triage/SKILL.md");

  box.configure(skills({ defaultCorePack: false, items: [{ id: "worktree" }] }));
  await refresh(box);
  const left = (folder) => [...Deno.readDirSync(box.path(folder))].map(({ name }) => name).sort().join(" ");
  assert.equal(left(LIBRARY), "deploy diagnose handoff worktree");
  assert.equal(left("suite/.claude/skills"), "deploy triage worktree zoom-out");
});

test("a skill can be a copy, a link or a mere reference, and change from each to each", async (box) => {
  box.project();
  for (const materialization of ["symlink", "copy", "reference", "symlink", "reference", "copy", "symlink"]) {
    box.configure(skills({ items: [{ id: "tdd", materialization }] }));
    await refresh(box);
    assert.equal(box.readJson(`${LIBRARY}/tdd/dev-nexus.skill.json`).materialization, materialization);
    const copy = box.path("suite/.claude/skills/tdd");
    if (materialization === "reference") {
      assert.throws(() => Deno.lstatSync(copy), Deno.errors.NotFound);
      assert(!box.exists(`${LIBRARY}/tdd/SKILL.md`));
    } else {
      assert.equal(Deno.lstatSync(copy).isSymlink, materialization === "symlink");
      assert.deepEqual(textsOf(box, "tdd"), [CORE_SKILLS.tdd, CORE_SKILLS.tdd]);
    }
    assert.deepEqual([...new Set(statusesOf(await refresh(box), "tdd"))], ["current"]);
    assert.equal(changesIn(box, "suite"), "");
  }
});

test("skills for source control show in Git, and the rest of the support folder does not", async (box) => {
  box.project(skills());
  await box.ok("init");
  box.configure(skills({ items: [{ id: "tdd", sourceControl: "source" }] }));
  await box.ok("init");
  const shown = changesIn(box, "suite").trim().split("\n").map((line) => line.replace(/\/[^/]+$/, ""));
  assert.deepEqual([...new Set(shown)], [".agents", ".claude", ".dev-nexus"].map((top) => `?? ${top}/skills/tdd`));
});

test("init changes nothing that Git would show, however the repository keeps its own skills", async (box) => {
  const repositories = {
    tracked: () => box.commit("tracked", ".claude/skills/tdd/SKILL.md", own("tdd")),
    deleted() {
      box.commit("deleted", ".claude/skills/tdd/SKILL.md", own("tdd"));
      Deno.removeSync(box.path("deleted/.claude"), { recursive: true });
    },
    unignored: () => box.commit("unignored", ".gitignore", ".claude/*\n!.claude/skills/\n!.claude/skills/**\n"),
    linked() {
      box.commit("linked", ".agents/skills/mine/SKILL.md", own("mine"));
      Deno.symlinkSync(".agents", box.path("linked/.claude"));
    },
    escaping: () => Deno.symlinkSync(box.path("user"), box.path("escaping/.claude")),
    nested: () => box.repository("nested/.claude"),
    file: () => box.commit("file", ".claude"),
  };
  for (const [name, arrange] of Object.entries(repositories)) {
    box.repository(name);
    arrange();
    box.write(`${name}/dev-nexus.project.json`, JSON.stringify({ version: 1, id: name, name, ...skills() }));
    const before = changesIn(box, name);
    await box.ok("init", box.path(name));
    assert.equal(changesIn(box, name), before, name);
    assert.equal(box.read(`${name}/.agents/skills/tdd/SKILL.md`), CORE_SKILLS.tdd, name);
  }
  assert.equal(box.read("tracked/.claude/skills/triage/SKILL.md"), CORE_SKILLS.triage);
  assert(!box.exists("user/skills") && !box.exists("nested/.claude/skills"));
});

test("an unknown skill is refused by name, and a plugin can keep a skill for some agents", async (box) => {
  box.project(skills({ items: [{ id: "tdx" }] }));
  assert.match(await box.refused("unknown_skill", "skills", "refresh"), /"tdx".*did you mean tdd/);
  await box.refused("unknown_skill", "init");
  const capabilities = [{ kind: "projected_skill", id: "review", skillId: "review", targetAgents: ["claude"] }];
  box.configure({ ...skills({ items: [{ id: "review" }] }), plugins: [{ id: "tools", capabilities }] });
  box.write(`${LIBRARY}/review/SKILL.md`, own("review"));
  const { projections } = await refresh(box);
  assert.deepEqual(projections.filter(({ id }) => id === "review").map(({ agents }) => agents), [["claude"]]);
});

test("twelve worktrees get their agent files at once, and stay clean", async (box) => {
  box.project({ ...skills({ items: [{ id: "triage", materialization: "symlink" }] }), mcp: { agentTargets } });
  await refresh(box);
  box.commit("sources/core", ".mcp.json", "{}\n");
  box.commit("sources/core", ".claude/skills/tdd/SKILL.md", own("tdd"));
  const folders = Array.from({ length: 12 }, (_, index) => box.path(`trees/${index}`));
  for (const folder of folders) box.git("sources/core", "worktree", "add", "--quiet", folder);
  const host = box.host({ warn: assert.fail });
  const project = await loadProject(host, box.root);
  await Promise.all(folders.map((folder) => writeAgentFiles(host, project, folder)));
  for (const folder of folders) {
    assert.equal(box.git(folder, "status", "--porcelain"), "");
    assert.deepEqual(textsOf(box, "tdd", folder), [CORE_SKILLS.tdd, own("tdd")]);
    assert.deepEqual(textsOf(box, "triage", folder), [CORE_SKILLS.triage, CORE_SKILLS.triage]);
    assert.match(box.read(join(folder, "opencode.json")), /mcp-stdio/);
  }
});

test("prepare gives a worktree the skills and the server, and a refresh brings it the user's edit", async (box) => {
  box.project({ ...skills(), mcp: { agentTargets } });
  const { worktreePath } = (await box.ok("worktree", "prepare", "--topic", "try")).worktree;
  assert.deepEqual(textsOf(box, "tdd", worktreePath), [CORE_SKILLS.tdd, CORE_SKILLS.tdd]);
  assert.match(box.read(join(worktreePath, ".codex/config.toml")), /mcp-stdio/);
  box.write(`${LIBRARY}/tdd/SKILL.md`, own("tdd"));
  await refresh(box);
  assert.deepEqual(textsOf(box, "tdd", worktreePath), [own("tdd"), own("tdd")]);
  assert.equal(box.git(worktreePath, "status", "--porcelain"), "");
});

test("a skill that agents would pass over, and a version that is not the one here, are warned of", async (box) => {
  box.project(skills());
  const { version } = (await refresh(box)).skills.find(({ id }) => id === "tdd");
  box.write(`${LIBRARY}/sound/SKILL.md`, own("sound"));
  box.write(`${LIBRARY}/sound/dev-nexus.skill.json`, '{"version": "3"}');
  box.configure(skills({ items: [{ id: "tdd", version }, { id: "sound", version: "3" }] }));
  assert.equal((await box.run("skills", "refresh")).stderr, "");

  box.write(`${LIBRARY}/bare/SKILL.md`, "Steps\n");
  box.write(`${LIBRARY}/copied/SKILL.md`, own("sound"));
  box.write(`${LIBRARY}/My_Skill/SKILL.md`, own("My_Skill"));
  box.write(`${LIBRARY}/misnamed/README.md`, own("misnamed"));
  box.configure(
    skills({ items: [{ id: "tdd", version: "0.0.1" }, { id: "triage", version: "0.0.1", enabled: false }] }),
  );
  const expected = [
    /misnamed is no skill/,
    new RegExp(`version "0.0.1" of tdd, but agents get version "${version}"`),
    /as My_Skill.*lower-case/,
    /as bare.*name: bare/,
    /as copied.*Its name is "sound"/,
  ];
  for (const verb of ["list", "refresh"]) {
    const lines = (await box.run("skills", verb)).stderr.trimEnd().split("\n");
    assert.equal(lines.length, expected.length, lines.join("\n"));
    expected.forEach((pattern, index) => assert.match(lines[index], pattern));
  }
});
