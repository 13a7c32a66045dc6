import assert from "node:assert/strict";
import { join } from "node:path";
import { python } from "../../lib/project/plugins/builtin/python.ts";
import { test } from "../support/sandbox.ts";
import { CORE, coreProject, localOnly, topic } from "./helpers.ts";

const PYTHON = "/usr/bin/python3";

/** The plugin as the first release's `init` wrote it. */
const RELEASED_PLUGIN = {
  id: "python",
  capabilities: [
    { kind: "dependency_projection", id: "virtual-environment", source: ".venv", target: ".venv", mode: "clone" },
    {
      kind: "worker_briefing_fragment",
      id: "briefing",
      title: "Python",
      body: python.outdatedBriefing,
      provenance: "init",
    },
  ],
};

const finder = (top) =>
  `import sys\nfrom importlib.util import spec_from_file_location\nclass Finder:\n  @classmethod\n` +
  `  def find_spec(cls, name, path=None, target=None):\n` +
  `    if name == "pkg": return spec_from_file_location(name, "${top}/src/pkg/__init__.py")\nsys.meta_path.append(Finder)\n`;

/** What each way of installing the project leaves in site-packages. */
const INSTALLS = {
  "a .pth file": (top) => ({ "pkg.pth": `${top}/src\n` }),
  "an import hook": (top) => ({
    "pkg.pth": "import __editable___pkg_finder\n",
    "__editable___pkg_finder.py": finder(top),
  }),
  "a plain copy": (top) => ({
    "pkg/__init__.py": "VALUE = 1\n",
    "pkg-1.dist-info/direct_url.json": JSON.stringify({ dir_info: {}, url: `file://${top}` }),
  }),
};

async function output(box, words) {
  const { code, stdout, stderr } = await box.start(words).ended;
  assert.equal(code, 0, stderr);
  return stdout.trim();
}

/** Each makes a place to install into, and gives its site-packages. */
const PLACES = {
  "an environment in the checkout": (box) => environmentAt(box, box.path(CORE, "any-name")),
  "an activated environment elsewhere": (box) => environmentAt(box, box.env.VIRTUAL_ENV = box.path("user/env")),
  "the machine's Python": (box) => output(box, [PYTHON, "-m", "site", "--user-site"]),
};

async function environmentAt(box, folder) {
  await output(box, [PYTHON, "-m", "venv", "--without-pip", folder]);
  return output(box, [join(folder, "bin/python"), "-c", "import site; print(site.getsitepackages()[0])"]);
}

async function pythonProject(box, place, install) {
  const verification = { focusedCommands: ["python3 -c 'import pkg; assert pkg.VALUE == 1'"] };
  coreProject(box, { ...localOnly({ verification }), plugins: [RELEASED_PLUGIN] });
  Deno.symlinkSync(PYTHON, box.path("bin/python3"));
  box.commit(CORE, "pyproject.toml", "");
  box.commit(CORE, "src/pkg/__init__.py", "VALUE = 1\n");
  const sitePackages = await place(box);
  for (const [name, text] of Object.entries(install(box.path(CORE)))) box.write(join(sitePackages, name), text);
}

for (const [where, place] of Object.entries(PLACES)) {
  for (const [how, install] of Object.entries(INSTALLS)) {
    test(`a check imports the worktree's code from ${where} with ${how}`, async (box) => {
      await pythonProject(box, place, install);
      const path = await topic(box, "one");
      await box.ok("worktree", "check", "one");
      box.commit(path, "src/pkg/__init__.py", "VALUE = 22\n");
      const { reason, verification } = await box.json("worktree", "merge", "one");
      assert.deepEqual([reason, verification[0].output.at(-1)], ["check_failed", "AssertionError"]);
    });
  }
}

test("a plain copy is replaced by the worktree's code from whichever folder holds that", async (box) => {
  await pythonProject(box, PLACES["an environment in the checkout"], (top) => ({
    ...INSTALLS["a plain copy"](top),
    "pkg-1.dist-info/RECORD": "pkg/__init__.py,,\n",
  }));
  box.git(CORE, "mv", "src", "python");
  box.commit(CORE, "src/native.c");
  box.commit(await topic(box, "one"), "python/pkg/__init__.py", "VALUE = 22\n");
  assert.equal((await box.json("worktree", "merge", "one")).verification[0].output.at(-1), "AssertionError");
});

for (const allowDependencyInstall of [false, true]) {
  test(`a dependency in any list of requirements lands, installs ${allowDependencyInstall ? "on" : "off"}`, async (box) => {
    const verification = { focusedCommands: ["python3 -c 'import fresh'"] };
    coreProject(box, {
      ...localOnly({ verification, safety: { allowDependencyInstall } }),
      plugins: [RELEASED_PLUGIN],
    });
    box.commit(CORE, "requirements.txt", "");
    box.commit(CORE, "pyproject.toml", "[tool.pytest]\n");
    const sitePackages = await environmentAt(box, box.path(CORE, ".venv"));
    // The environment gets a pip that only records its calls, since the real one takes seconds to set up.
    box.write(`${CORE}/.venv/bin/pip`, "");
    box.write(join(sitePackages, "pip.py"), `import sys; print(*sys.argv[3:], file=open("${box.path("calls")}", "a"))`);
    const path = await topic(box, "one");
    box.write(join(sitePackages.replace(box.path(CORE), path), "fresh.py"), "");
    box.commit(path, "requirements/ci.txt", "fresh\n");
    await box.ok("worktree", "merge", "one");
    assert.equal(box.exists("calls") && box.read("calls"), allowDependencyInstall && "-r requirements.txt\n");
    await topic(box, "two");
    await box.ok("worktree", "check", "two");
  });
}

test("init gives worktrees a virtual environment that has no manifest beside it", async (box) => {
  box.repository("app");
  box.cwd = box.path("app");
  box.write("app/venv/pyvenv.cfg", "");
  await box.ok("init");
  assert.ok(box.exists(join(await topic(box, "one"), "venv/pyvenv.cfg")));
});

test("a worker's own commands use the worktree's code, and its briefing says so", async (box) => {
  await pythonProject(box, (box) => environmentAt(box, box.path(CORE, ".venv")), INSTALLS["an import hook"]);
  const script = `#!${box.path(CORE, ".venv/bin/python")}\nimport pkg, sys; print(sys.prefix, pkg.__file__)\n`;
  await output(box, [box.write(`${CORE}/.venv/bin/tool`, script, 0o755)]);
  const path = await topic(box, "one");
  assert.equal(await output(box, [join(path, ".venv/bin/tool")]), `${path}/.venv ${path}/src/pkg/__init__.py`);
  assert.equal(await output(box, ["sh", "-c", `. ${path}/.venv/bin/activate; echo $VIRTUAL_ENV`]), `${path}/.venv`);
  assert.doesNotMatch(box.read(join(path, ".dev-nexus/context/briefing.md")), /lead to the original/);
});
