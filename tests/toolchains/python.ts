import assert from "node:assert/strict";
import { test } from "../support/sandbox.ts";
import { createProject, Journey, shell, writeFiles } from "./support/journey.ts";
import { useToolchains } from "./support/tools.ts";

const PYTEST = ["python3 -m pytest"];

/** The environment sees the machine's pip, setuptools and pytest, since no index can be reached to install them from. */
const venv = (name) => `python3 -m venv --without-pip --system-site-packages ${name}`;
const pipInstall = (name, what) => `${name}/bin/python -m pip install --no-build-isolation ${what}`;

const TESTS = `import subprocess
import shop

def test_module():
    assert shop.NAME == "shop"

def test_console_script():
    assert subprocess.run(["shop-cli"], cwd="/", capture_output=True, text=True).stdout == "hello\\n"
`;

/** Nothing in `folder` can be imported from the project's top, so the tests depend on the install. */
const sources = (folder) => ({
  ".gitignore": ".venv\nmy-env\n__pycache__\n*.egg-info\nbuild\n.pytest_cache\n",
  [`${folder}/__init__.py`]: 'NAME = "shop"\n',
  [`${folder}/cli.py`]: 'def main():\n    print("hello")\n',
  "tests/test_shop.py": TESTS,
});

const pyproject = (more = "") =>
  `[build-system]
requires = ["setuptools"]
build-backend = "setuptools.build_meta"
[project]
name = "shop"
version = "1.0"
scripts = { shop-cli = "shop.cli:main" }
${more}`;

const SETUP_PY = `from setuptools import setup
setup(name="shop", version="1.0", package_dir={"": "src"}, packages=["shop"],
      entry_points={"console_scripts": ["shop-cli = shop.cli:main"]})
`;

function usePython(box, toolchain = "python") {
  useToolchains(box, toolchain);
  Object.assign(box.env, { PIP_NO_INDEX: "1", PIP_FIND_LINKS: box.path("wheels"), PIP_DISABLE_PIP_VERSION_CHECK: "1" });
}

/** Builds `wheels/fresh-1.0-py3-none-any.whl`. */
async function buildWheel(box) {
  writeFiles(box, "fresh", {
    "fresh.py": "",
    "setup.py": 'import setuptools\nsetuptools.setup(name="fresh", version="1.0")\n',
  });
  await shell(box, "python3 setup.py bdist_wheel --dist-dir ../wheels", "fresh");
}

async function assertChecksTheWorktree(journey, folder) {
  await journey.lands(`echo "# A comment." >> ${folder}/cli.py`);
  await journey.isRefused(`echo 'NAME = "broken"' >> ${folder}/__init__.py`, /FAILED \S+test_module/);
  await journey.isRefused(`sed -i s/hello/broken/ ${folder}/cli.py`, /FAILED \S+test_console_script/);
}

/** `trace` is the file that this form of install leaves in site-packages. */
const INSTALLS = {
  "an editable install with a .pth file": {
    files: { "pyproject.toml": pyproject() },
    trace: "__editable__.shop-1.0.pth",
  },
  "an editable install with setuptools' finder, in an environment with an unusual name": {
    folder: "code",
    environment: "my-env",
    files: { "pyproject.toml": pyproject('[tool.setuptools]\npackages = ["shop"]\npackage-dir = { shop = "code" }') },
    trace: "__editable___shop_1_0_finder.py",
  },
  "an editable install with an egg-link": { files: { "setup.py": SETUP_PY }, trace: "shop.egg-link" },
  "an install that is not editable": {
    files: { "pyproject.toml": pyproject() },
    what: ".",
    trace: "shop/cli.py",
    commands: ['PYTHONPATH="$PWD/src" python3 -m pytest'],
  },
};

for (const [name, install] of Object.entries(INSTALLS)) {
  const { files, trace, folder = "src/shop", environment = ".venv", what = "-e .", commands = PYTEST } = install;
  test(`pip, ${name}: a good change lands, and a broken module or console script does not`, async (box) => {
    usePython(box);
    await createProject(
      box,
      { ...sources(folder), ...files },
      `${venv(environment)}\n${pipInstall(environment, what)}`,
    );
    await shell(box, `ls ${environment}/lib/*/site-packages/${trace}`);
    await assertChecksTheWorktree(await Journey.start(box, commands), folder);
  });
}

for (const allowInstall of [false, true]) {
  const installs = allowInstall ? "with" : "without";

  test(`pip, ${installs} --allow-install: a new requirement lands, and the next item has it`, async (box) => {
    usePython(box);
    await buildWheel(box);
    const files = { ...sources("src/shop"), "pyproject.toml": pyproject(), "requirements.txt": "pytest\n" };
    await createProject(box, files, `${venv(".venv")}\n${pipInstall(".venv", "-e .")}`);
    const journey = await Journey.start(box, PYTEST, { allowInstall });
    await journey.lands(`echo fresh >> requirements.txt\n${pipInstall(".venv", "fresh")}
      echo "import fresh" >> src/shop/__init__.py`);
    await journey.lands('.venv/bin/python -c "import fresh"\necho "# A comment." >> src/shop/cli.py');
    await journey.isRefused("sed -i s/hello/broken/ src/shop/cli.py", /FAILED \S+test_console_script/);
  });

  test(`Poetry, ${installs} --allow-install: its environment outside the repository is copied, and can gain a dependency`, async (box) => {
    usePython(box, "poetry");
    await buildWheel(box);
    await shell(box, "poetry config virtualenvs.options.system-site-packages true", ".");
    const manifest = `[tool.poetry]
name = "shop"
version = "1.0"
description = ""
authors = []
packages = [{ include = "shop", from = "src" }]
scripts = { shop-cli = "shop.cli:main" }
[tool.poetry.dependencies]
python = "^3.8"
`;
    await createProject(
      box,
      { ...sources("src/shop"), "pyproject.toml": manifest },
      "cp -r ../wheels .\npoetry install",
    );
    const environment = (await shell(box, "poetry env info --path")).trim();
    assert(environment.startsWith(box.env.HOME), environment);
    const journey = await Journey.start(box, PYTEST, { allowInstall, watched: [environment] });
    await journey.lands('poetry add ./wheels/fresh-1.0-py3-none-any.whl\necho "import fresh" >> src/shop/__init__.py');
    await journey.lands('.venv/bin/python -c "import fresh"\necho "# A comment." >> src/shop/cli.py');
    await journey.isRefused("sed -i s/hello/broken/ src/shop/cli.py", /FAILED \S+test_console_script/);
  });
}

test("a repository with only a backend and a frontend folder has both checked", async (box) => {
  useToolchains(box, "python", "npm");
  box.env.PIP_NO_INDEX = "1";
  writeFiles(box, "app/backend", { ...sources("src/shop"), "pyproject.toml": pyproject() });
  const frontend = {
    "frontend/package.json": { scripts: { test: "node test.js" } },
    "frontend/test.js": "// It passes.\n",
  };
  await createProject(box, frontend, `(cd backend && ${venv(".venv")} && ${pipInstall(".venv", "-e .")})`);
  const journey = await Journey.start(box, ["cd backend && .venv/bin/python -m pytest", "cd frontend && npm test"]);
  await assertChecksTheWorktree(journey, "backend/src/shop");
  await journey.isRefused(`echo 'throw "the frontend is broken";' >> frontend/test.js`, /the frontend is broken/);
});
