import { test } from "../support/sandbox.ts";
import { createProject, Journey } from "./support/journey.ts";
import { withRegistry } from "./support/registry.ts";
import { useToolchains } from "./support/tools.ts";

const BERRY = {
  toolchain: "berry",
  link: "workspace:*",
  install: "yarn install",
  add: "yarn add",
  commands: ["yarn workspaces foreach --all --topological-dev run test"],
};

const MANAGERS = {
  npm: {
    toolchain: "npm",
    link: "1.0.0",
    install: "npm install",
    add: "npm install",
    commands: ["npm run test --workspaces --if-present"],
  },
  pnpm: {
    toolchain: "pnpm",
    files: { "pnpm-workspace.yaml": "packages:\n  - packages/*\n" },
    link: "workspace:*",
    install: "pnpm install",
    add: "pnpm add",
    commands: ["pnpm -r run test"],
  },
  "Yarn 1": {
    toolchain: "yarn",
    link: "1.0.0",
    install: "yarn install",
    add: "yarn add",
    commands: ["cd packages/web && yarn test"],
  },
  "Yarn 4 with node_modules": { ...BERRY, files: { ".yarnrc.yml": "nodeLinker: node-modules\n" } },
  "Yarn 4 with Plug'n'Play": BERRY,
};

/** Only `web` has tests. They reach `core` through the package manager's links, as a module and as a program. */
const workspace = ({ link, files }) => ({
  ".gitignore": "node_modules\n.pnp.*\n.yarn\ndist\n",
  "package.json": { name: "app", private: true, workspaces: ["packages/*"] },
  "packages/core/package.json": {
    name: "core",
    version: "1.0.0",
    bin: { greet: "greet.js" },
    dependencies: { old: "1.0.0" },
  },
  "packages/core/index.js": 'module.exports = require("old");\n',
  "packages/core/greet.js": '#!/usr/bin/env node\nconsole.log("hello");\n',
  "packages/web/package.json": {
    name: "web",
    version: "1.0.0",
    scripts: { test: "node test.js && greet" },
    dependencies: { core: link },
  },
  "packages/web/test.js": 'require("node:assert").equal(require("core"), "old");\n',
  ...files,
});

/** The tests' output ends with this, so that the refusal shows it. */
const breaks = (file) => `echo 'console.log("${file} is broken"); process.exit(1);' >> packages/core/${file}`;

for (const [name, manager] of Object.entries(MANAGERS)) {
  for (const allowInstall of [false, true]) {
    const installs = allowInstall ? "with" : "without";
    test(`${name}, ${installs} --allow-install: good changes and a new dependency land, and a broken package does not`, (box) => {
      useToolchains(box, manager.toolchain);
      return withRegistry(box, ["old", "fresh"], async () => {
        await createProject(box, workspace(manager), manager.install);
        const journey = await Journey.start(box, manager.commands, { allowInstall });
        if (!allowInstall) await journey.isRefused(breaks("index.js"), /index\.js is broken/);
        await journey.lands(`(cd packages/core && ${manager.add} fresh@1.0.0)
          echo 'require("fresh");' >> packages/core/index.js`);
        // The next worktree has the dependency without an install, and so do its checks.
        await journey.lands(`(${manager.commands[0]})\necho "// A comment." >> packages/core/index.js`);
        if (allowInstall) await journey.isRefused(breaks("greet.js"), /greet\.js is broken/);
      });
    });
  }
}

test("pnpm: a package is built before the tests that import it, and not taken from the user's build", (box) => {
  useToolchains(box, "pnpm");
  return withRegistry(box, ["old"], async () => {
    const files = workspace(MANAGERS.pnpm);
    Object.assign(files["packages/core/package.json"], {
      main: "dist/index.js",
      scripts: { build: "mkdir -p dist && cp index.js dist" },
    });
    await createProject(box, files, "pnpm install && pnpm -r run build");
    const journey = await Journey.start(box, ["pnpm -r run build", "pnpm -r run test"]);
    await journey.lands('echo "// A comment." >> packages/core/index.js');
    await journey.isRefused(breaks("index.js"), /index\.js is broken/);
  });
});

test("npm, with --allow-install: a clone in which nothing is installed works", (box) => {
  useToolchains(box, "npm");
  return withRegistry(box, ["old"], async () => {
    await createProject(box, workspace(MANAGERS.npm), "npm install --package-lock-only");
    const journey = await Journey.start(box, MANAGERS.npm.commands, { allowInstall: true });
    await journey.lands('echo "// A comment." >> packages/core/index.js');
    await journey.isRefused(breaks("index.js"), /index\.js is broken/);
  });
});

test("npm: the check that init makes of a watching script ends, and still fails on a break", async (box) => {
  useToolchains(box, "npm");
  const files = { "package.json": { scripts: { test: "node --test --watch" } }, "a.test.js": "// It passes.\n" };
  await createProject(box, files, "");
  const journey = await Journey.start(box, ["node --test"]);
  await journey.lands('echo "// A comment." >> a.test.js');
  await journey.isRefused("echo 'process.exit(1);' >> a.test.js", /fail 1/);
});
