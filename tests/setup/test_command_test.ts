import assert from "node:assert/strict";
import { detectTestCommands } from "../../lib/setup/test-commands/detect.ts";
import { test } from "../support/sandbox.ts";

/** Puts programs on PATH that only print their version. */
function installed(box, versions) {
  for (const [name, version] of Object.entries(versions)) {
    box.write(`bin/${name}`, `#!/bin/sh\necho ${version}\n`, 0o755);
  }
}

/** Each case is the files of a repository, the commands expected, and a pattern for the notes if there are to be any. */
async function assertCases(box, cases, options = {}) {
  for (const [files, expected, note = /^$/] of cases) {
    const root = box.repository(crypto.randomUUID());
    for (const [name, content] of Object.entries(files)) {
      const text = typeof content === "string" ? content : JSON.stringify(content);
      box.write(`${root}/${name}`, text, text.startsWith("#!") ? 0o755 : undefined);
    }
    const { commands, notes } = await detectTestCommands(box.host(), root, options);
    assert.deepEqual(commands, [expected].flat(), `${JSON.stringify(files)}: ${notes}`);
    assert.match(notes.join("\n"), note, `${JSON.stringify(files)}: ${notes}`);
  }
}

const scripts = (scripts, more = {}) => ({ "package.json": { scripts, ...more } });
const JEST = { scripts: { test: "jest" } };
const BERRY_LOCK = "__metadata:\n  version: 8\n";

test("the package manager is the project's own, or a substitute that runs here", async (box) => {
  const pnpm = { "package.json": JEST, "pnpm-lock.yaml": "" };
  await assertCases(box, [[{ "package.json": JEST }, [], /needs npm\. Install Node/]]);
  installed(box, { npm: "11.0.0", yarn: "1.22.22" });
  await assertCases(box, [
    [{ "package.json": JEST }, "npm test"],
    [{ "package.json": JEST, "yarn.lock": "" }, "yarn test"],
    [{ "package.json": { ...JEST, packageManager: "npm@11.0.0" }, "yarn.lock": "" }, "npm test"],
    [pnpm, "npm test", /pnpm, which is not installed, so npm runs its scripts/],
    [scripts({ test: "pnpm unit", unit: "jest" }, { packageManager: "pnpm@9.1.0+sha" }), [], /Install pnpm@9\.1\.0\./],
    [{ "package.json": JEST, "yarn.lock": BERRY_LOCK }, [], /the yarn on PATH does not provide\. Install Yarn 2/],
    [{ "package.json": "{" }, [], /not valid JSON/],
    [{ "package.json": { ...JEST, devDependencies: { jest: "1" } } }, "npm test", /not installed\. Run `npm install`/],
  ]);
  // This is how Corepack and its shims behave for a package manager that they would have to download.
  for (const name of ["corepack", "pnpm"]) {
    box.write(`bin/${name}`, '#!/bin/sh\n[ "$COREPACK_ENABLE_NETWORK" != 0 ]\n', 0o755);
  }
  await assertCases(box, [[pnpm, "npm test", /the pnpm on PATH does not provide/]]);
  installed(box, { corepack: "10.0.0" });
  await assertCases(box, [[pnpm, "corepack pnpm test", /Corepack starts it/]]);
  installed(box, { pnpm: "10.0.0", bun: "1.2.0" });
  await assertCases(box, [[pnpm, "pnpm test"], [{ "package.json": JEST, "bun.lock": "" }, "bun run test"]]);
  installed(box, { pnpm: "11.0.0" });
  await assertCases(box, [[pnpm, "pnpm --config.verify-deps-before-run=false test"]]);
});

test("a watch mode is turned off or avoided, and never adopted", async (box) => {
  installed(box, { npm: "11.0.0", yarn: "1.22.22", deno: "2" });
  const off = /starts a watch mode.*Checks run/;
  const refused = /starts a watch mode.*Add a script "test:ci"/;
  await assertCases(box, [
    ...["vitest", "vitest run", "react-scripts test", "jest -w 2", "jest --watchAll=false", "ng test --no-watch"]
      .map((test) => [scripts({ test }), "npm test"]),
    ...Object.entries({
      "jest --watch": "--watch=false",
      "tsc && cross-env A=1 jest --watchAll --coverage": "--watchAll=false",
      "vitest watch": "--run",
      "vitest -w": "--run",
      "mocha -w 'test/**/*.js'": "--watch=false",
      "ng test": "--watch=false",
      "karma start": "--single-run",
    }).map(([test, flag]) => [scripts({ test }), `npm test -- ${flag}`, off]),
    [{ ...scripts({ test: "jest --watch" }), "yarn.lock": "" }, "yarn test --watch=false", off],
    [{ ...scripts({ test: "karma start" }), "karma.conf.js": "singleRun: true" }, "npm test"],
    [{ ...scripts({ test: "mocha" }), ".mocharc.json": { watch: true } }, "npm test -- --watch=false", off],
    [{ ...scripts({ test: "node --test --watch test/" }), "test/a.js": "" }, "node --test test/", off],
    [scripts({ test: "jest --watch", "test:ci": "jest" }), "npm run test:ci", off],
    [scripts({ test: "jest --watch", "test:unit": "jest unit" }), "npm test -- --watch=false", off],
    [scripts({ test: "npm run go -- --watch", go: "jest" }), "npm run go", off],
    [
      scripts({ test: "npm run lint && npm run go", lint: "eslint .", go: "mocha --watch" }),
      "npm run lint && npm run go -- --watch=false",
      off,
    ],
    [scripts({ test: "nodemon --exec 'npm run test:unit'", "test:unit": "mocha" }), "npm run test:unit", off],
    [scripts({ test: "nodemon --exec mocha" }), [], refused],
    [scripts({ test: "jest --watch && eslint ." }), [], refused],
    [scripts({ test: "concurrently 'jest --watch' 'serve'" }), [], refused],
    [scripts({ test: "run-p check:*", "check:a": "jest --watch" }), [], refused],
    [scripts({ test: "jest", pretest: "tsc -w" }), [], refused],
    [scripts({ test: "npm run again", again: "npm test && ava --watch" }), [], refused],
    [{ ...scripts({ test: "sh run.sh" }), "run.sh": "set -e\njest --watch\n" }, [], refused],
    [
      { ...scripts({ test: "cd web && npm test" }), "web/package.json": { scripts: { test: "ng test" } } },
      "cd web && npm test -- --watch=false",
      off,
    ],
    [{ "deno.jsonc": '{"tasks": {"test": "deno test"}, /* ours */ }' }, "deno task test"],
    [{ "deno.json": { tasks: { test: "deno test --watch" } } }, [], /only for watch mode/],
  ]);
});

test("a script that would pass without testing, or that installs, is not adopted", async (box) => {
  installed(box, { npm: "11.0.0" });
  await assertCases(box, [
    [scripts({ test: 'echo "Error: no test specified" && exit 1' }), [], /runs no tests/],
    [scripts({ test: "npm run unit", unit: "echo ok; exit 0" }), [], /runs no tests/],
    [scripts({ test: "jest || true" }), [], /passes even when its tests fail/],
    [scripts({ test: "node --test" }), [], /no test file/],
    [{ ...scripts({ test: "node --test" }), "a.test.js": "" }, "npm test"],
    [scripts({ test: "jest --onlyChanged" }), [], /only what was edited/],
    [scripts({ test: "npm ci && jest" }), [], /installs dependencies/],
    [scripts({ test: "eslint ." }), "npm test", /only lints/],
    [scripts({ build: "tsc" }), [], /has no test script/],
    [{}, [], /No manifest or Makefile/],
  ]);
});

test("a workspace whose root runs no tests gets those of its packages", async (box) => {
  installed(box, { npm: "11.0.0", pnpm: "10.0.0", yarn: "1.22.22" });
  const packages = { "packages/a/package.json": JEST, "packages/b/package.json": {}, "examples/c/package.json": JEST };
  const workspace = { "package.json": { workspaces: ["./packages/*"] }, ...packages };
  await assertCases(box, [
    [workspace, "npm run test --workspaces --if-present"],
    [{ "package.json": {}, "pnpm-workspace.yaml": "packages:\n  - 'packages/**'\n", ...packages }, "pnpm -r run test"],
    [{ ...workspace, "yarn.lock": "" }, "cd packages/a && yarn test", /own check/],
    [{ ...workspace, "packages/a/package.json": {} }, [], /no test script/],
    [
      { ...workspace, ...scripts({ test: "eslint ." }, { workspaces: ["packages/*"] }) },
      ["npm test", "npm run test --workspaces --if-present"],
      /only lints/,
    ],
    [
      {
        ...workspace,
        ...scripts({ test: "npm test --workspaces" }, { workspaces: ["packages/*"] }),
        "packages/b/package.json": { scripts: { test: "jest --watch" } },
      },
      ["cd packages/a && npm test", "cd packages/b && npm test -- --watch=false"],
      /packages\/b\/package\.json starts a watch mode/,
    ],
    [{ ...workspace, "yarn.lock": BERRY_LOCK }, [], /Install Yarn 2/],
  ]);
  installed(box, { yarn: "4.1.0" });
  await assertCases(box, [[
    { ...workspace, "yarn.lock": BERRY_LOCK },
    "yarn workspaces foreach --all --topological-dev run test",
  ]]);
});

test("a build comes first when the tests load output that Git ignores", async (box) => {
  installed(box, { npm: "11.0.0", pnpm: "10.0.0" });
  const built = (name, dependencies = {}) => ({
    name,
    main: "./dist/index.js",
    scripts: { build: "tsc" },
    dependencies,
  });
  const workspace = (scripts) => ({
    ".gitignore": "dist/\nnode_modules\n",
    "node_modules/marker": "",
    "package.json": { workspaces: ["packages/*"], scripts },
    "packages/a/package.json": { ...JEST, dependencies: { b: "*" } },
    "packages/a/a.test.js": "",
    "packages/b/package.json": built("b", { c: "*" }),
    "packages/c/package.json": built("c"),
  });
  const single = (test) => ({
    ".gitignore": "dist\n",
    ...scripts({ build: "tsc", test: "jest" }, { name: "app", exports: { ".": { import: "./dist/index.js" } } }),
    "test/a.js": test,
  });
  const note = /dist\/index\.js, which Git ignores, so checks build first/;
  const recursive = "npm run test --workspaces --if-present";
  await assertCases(box, [
    [workspace({}), ["cd packages/c && npm run build", "cd packages/b && npm run build", recursive], note],
    [workspace({ build: "tsc -b", test: "jest" }), ["npm run build", "npm test"], note],
    [workspace({ build: "tsc -b", pretest: "npm run build", test: "jest" }), "npm test"],
    [
      { ...workspace({}), "pnpm-workspace.yaml": "packages: [packages/*]" },
      ["pnpm -r run build", "pnpm -r run test"],
      note,
    ],
    [
      {
        ...workspace({ build: "npm run build --workspaces", test: "npm test --workspaces" }),
        "packages/b/package.json": { ...built("b"), scripts: { build: "tsc", pretest: "npm run build", test: "jest" } },
      },
      ["npm run build", "npm test"],
      note,
    ],
    [{ ...workspace({}), ".gitignore": "node_modules" }, recursive],
    [
      { ...workspace({}), "packages/c/package.json": { ...built("c"), scripts: { build: "tsc -w" } } },
      recursive,
      /no script builds it/,
    ],
    [{ ...workspace({}), "packages/a/package.json": JEST }, recursive],
    [
      {
        ".gitignore": "dist/",
        ...scripts({ build: "tsc", test: "node --test 'dist/**/*.test.js'" }),
        "src/a.test.ts": "",
      },
      ["npm run build", "npm test"],
      /checks build first/,
    ],
    [single('require("..")'), ["npm run build", "npm test"], note],
    [single('import a from "../dist/index.js"'), ["npm run build", "npm test"], note],
    [single('import a from "../src/index.ts"'), "npm test"],
  ]);
});

const PYTEST_FILE = { "tests/test_a.py": "def test_a():\n    pass\n" };
const UNITTEST = "import unittest\nclass A(unittest.TestCase):\n    def test_a(self): pass\n";

/** A stand-in for Python that gives `answer` when it is asked where a module lies. */
const python = (answer) => `#!/bin/sh\necho ${answer}\n`;
const venv = (folder, answer) => ({ [`${folder}/pyvenv.cfg`]: "", [`${folder}/bin/python`]: python(answer) });

test("pytest is taken only where it is installed, and never through a tool that installs", async (box) => {
  const project = { "pyproject.toml": "", ...PYTEST_FILE };
  await assertCases(box, [[project, [], /needs python3/]]);
  installed(box, { python3: "/site/pytest.py", uv: "1", make: "4" });
  await assertCases(box, [
    ...Object.entries({
      "pyproject.toml": "[tool.pytest.ini_options]",
      "setup.cfg": "[tool:pytest]",
      "tox.ini": "[pytest]",
      "pytest.ini": "",
      "conftest.py": "",
    })
      .map(([name, text]) => [{ [name]: text, "tests/test_a.py": UNITTEST }, "python3 -m pytest"]),
    [PYTEST_FILE, "python3 -m pytest"],
    [{ ...project, "uv.lock": "", Makefile: "test:\n\tuv run pytest\n" }, "python3 -m pytest"],
    [{ "pytest.ini": "" }, "python3 -m pytest", /no test file yet/],
    [{ "setup.py": "", "app.py": "" }, [], /has no tests/],
    [{ ...project, ...venv("my-env", "-") }, [], /not installed in .*my-env\. Install it there/],
    [{ ...project, ...venv(".venv", "-"), "uv.lock": "" }, [], /Run `uv sync`/],
    [{ ...project, "src/app/__init__.py": "" }, 'PYTHONPATH="$PWD/src" python3 -m pytest'],
    [
      { ...project, "src/app/__init__.py": "", ...venv(".venv", "/site/app") },
      'PYTHONPATH="$PWD/src" python3 -m pytest',
    ],
    [{ ...project, "src/app/__init__.py": "", ...venv(".venv", "$PWD/src/app") }, "python3 -m pytest"],
  ]);
  installed(box, { python3: "-" });
  await assertCases(box, [
    [project, [], /not installed for python3\. Make a virtual environment/],
    [{ ...project, ...venv("venv", "/site/pytest.py") }, "python3 -m pytest"],
    [{ ...project, "poetry.lock": "" }, [], /Run `poetry install`/],
    [{ "pytest.ini": "", "test_a.py": UNITTEST }, "python3 -m unittest discover", /written for unittest/],
  ]);
  for (const [name, text] of Object.entries(venv("outside", "/site/pytest.py"))) box.write(name, text, 0o755);
  installed(box, { poetry: box.path("outside"), pytest: "8" });
  await assertCases(box, [[{ ...project, "poetry.lock": "" }, "python3 -m pytest"], [
    project,
    'PYTHONPATH="$PWD" pytest',
  ]]);
});

test("with installs allowed, what the lock file will install counts as installed", async (box) => {
  installed(box, { python3: "-", npm: "11.0.0" });
  const locked = { "pyproject.toml": "", "uv.lock": 'name = "pytest"', ...PYTEST_FILE };
  await assertCases(box, [[locked, [], /Run `uv sync`/]], { mayInstall: true });
  installed(box, { uv: "1" });
  await assertCases(box, [[locked, [], /Run `uv sync`/]]);
  await assertCases(box, [
    [locked, "python3 -m pytest"],
    [{ ...locked, "uv.lock": "" }, [], /not installed/],
    [{ "package.json": { ...JEST, devDependencies: { jest: "1" } } }, "npm test"],
  ], { mayInstall: true });
});

test("unittest is pointed at each folder that it would not search by itself", async (box) => {
  installed(box, { python3: "-" });
  const discover = "python3 -m unittest discover";
  await assertCases(box, [
    [{ "setup.py": "", "tests/__init__.py": "", "tests/test_a.py": UNITTEST }, discover],
    [{ "setup.py": "", "tests/test_a.py": UNITTEST, "tests/unit/test_b.py": UNITTEST }, [
      `${discover} -s tests`,
      `${discover} -s tests/unit`,
    ]],
    [{ "setup.py": "", "a_test.py": UNITTEST }, `${discover} -p '*_test.py'`],
    [{ "manage.py": "", "shop/tests.py": UNITTEST }, "python3 manage.py test"],
  ]);
});

test("Cargo and Go test every member and module", async (box) => {
  const [crate, module] = [{ "Cargo.toml": "[package]", "src/lib.rs": "#[test]" }, { "go.mod": "", "a_test.go": "" }];
  await assertCases(box, [[crate, [], /cargo is not on PATH/], [module, [], /go is not on PATH/]]);
  installed(box, { cargo: "1", go: "1" });
  const nested = { "api/go.mod": "", "api/a_test.go": "", "examples/go.mod": "", "examples/a.go": "" };
  await assertCases(box, [
    [crate, "cargo test"],
    [{ ...crate, "Cargo.toml": "[package]\n[workspace]", "member/Cargo.toml": "" }, "cargo test --workspace"],
    [{ ...crate, "src/lib.rs": "" }, "cargo test", /only that it compiles/],
    [module, "go test ./..."],
    [{ ...module, ...nested }, ["go test ./...", "cd api && go test ./..."]],
    [{ ...module, ...nested, "go.work": "use (\n\t.\n\t./api\n\t// ./examples\n)" }, "go test ./... ./api/..."],
    [{ ...nested, "go.work": "go 1.19\nuse ./api" }, "go test ./api/..."],
  ]);
});

test("a Makefile's target is taken if it really runs something", async (box) => {
  installed(box, { make: "4", python3: "/site/pytest.py" });
  await assertCases(box, [
    [{ Makefile: "test: a.out\n\t./a.out\n" }, "make test"],
    [{ GNUmakefile: "all:\n\tcc a.c\n\nlint check: all\n\t@./run\n" }, "make check"],
    [{ Makefile: "all:\n\tcc a.c\ntest:\n\t./a.out\n", "a.c": "" }, "make && make test"],
    [{ Makefile: "test:\n\tsh test/run\n", "test/run": "" }, "make -B test", /Without -B/],
    [{ Makefile: ".PHONY: test\ntest:\n\tsh test/run\n", "test/run": "" }, "make test"],
    [{ Makefile: "test:\n\tpytest -x\n", "pytest.ini": "", ...PYTEST_FILE }, "make test"],
    [{ Makefile: "test := 1\nbuild:\n" }, [], /No manifest or Makefile/],
    [{ Makefile: "test:\n\t@echo none\n" }, [], /runs no tests/],
    [{ Makefile: "test: deps\n\t./run\ndeps:\n\tpip install .\n" }, [], /may install/],
    [{ Makefile: "test:\n\tdocker run app\n" }, [], /needs docker/],
    [{ Makefile: "test:\n\tnodemon run.js\n" }, [], /watch mode/],
  ]);
});

test("projects in subfolders, and of several languages, each get a command", async (box) => {
  installed(box, { npm: "11.0.0", python3: "-", go: "1", make: "4" });
  const backend = { "backend/pytest.ini": "", "backend/test_a.py": "def test_a(): pass" };
  const withVenv = { ...backend, ...venv("backend/.venv", "/site/pytest.py") };
  await assertCases(box, [
    [{ ...withVenv, "apps/my web/package.json": JEST }, [
      "cd backend && .venv/bin/python -m pytest",
      "cd 'apps/my web' && npm test",
    ]],
    [{ ...backend, "package.json": JEST }, "npm test", /in backend uses pytest[^]*without a command is not checked/],
    [{ "package.json": JEST, "go.mod": "", "a_test.go": "", "docs/package.json": JEST }, ["npm test", "go test ./..."]],
    [{ ...withVenv, Makefile: "test:\n\t./test-all\n" }, "make test"],
    [{ "a/b/c/package.json": JEST, "node_modules/a/package.json": JEST }, [], /No manifest/],
  ]);
});

test("the built program reads a pnpm workspace, whose YAML parser it loads on demand", async (box) => {
  installed(box, { pnpm: "10.0.0" });
  box.cwd = box.repository("app");
  box.write("app/package.json", "{}");
  box.write("app/pnpm-workspace.yaml", "packages: [web]");
  box.write("app/web/package.json", JSON.stringify(JEST));
  assert.deepEqual((await box.spawn("init", "--json").json()).choices?.testCommands, ["pnpm -r run test"]);
});
