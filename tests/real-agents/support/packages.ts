// One small project for each package manager, and a local package for it to install. No registry is needed.

const tarball = (box) => box.path("packages/dep-1.0.0.tgz");
const wheel = (box) => box.path("packages/dep-1.0-py3-none-any.whl");
const loads = `node -e 'require("dep")'`;

/** The line that installs the package, by the folder of the project. */
export const INSTALLS = {
  npm: (box) => `npm install --no-audit ${tarball(box)} && ${loads}`,
  pnpm10: (box) => `${withCheckoutsModules(box, "pnpm10")} && pnpm10 add ${tarball(box)} && ${loads}`,
  pnpm12: (box) => `${withCheckoutsModules(box, "pnpm12")} && pnpm12 add ${tarball(box)} && ${loads}`,
  yarn1: (box) => `yarn1 add ${tarball(box)} && ${loads}`,
  yarn4: (box) => `yarn4 add dep@file:${tarball(box)} && yarn4 ${loads}`,
  pip: (box) => `python3 -m pip install --no-index --target lib ${wheel(box)} && python3 -m pip cache dir`,
  poetry: (box) => `poetry add ${wheel(box)} && poetry run python -c 'import dep'`,
  go: (box) => `GOPROXY=file://${box.path("packages/go")} GOSUMDB=off go get example.invalid/dep@v1.0.0`,
  // The alias shows that the user's own Cargo config still applies.
  cargo: () => "cargo download",
};

/** pnpm refuses to add to a `node_modules` that was installed from another store, as the copy in a worktree is. */
const withCheckoutsModules = (box, folder) => `cp -a ${box.path("my.app", folder, "node_modules")} .`;

export async function makePackages(box, shell) {
  const files = {
    "packages/package/package.json": '{"name": "dep", "version": "1.0.0"}',
    "packages/package/index.js": "",
    "packages/dep/__init__.py": "",
    "packages/dep-1.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: dep\nVersion: 1.0\n",
    "packages/dep-1.0.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "packages/dep-1.0.dist-info/RECORD": "",
    "packages/example.invalid/dep@v1.0.0/dep.go": "package dep\n",
    "packages/go/example.invalid/dep/@v/v1.0.0.mod": "module example.invalid/dep\n",
    "packages/go/example.invalid/dep/@v/v1.0.0.info": '{"Version": "v1.0.0"}',
    "packages/crate/Cargo.toml": '[package]\nname = "dep"\nversion = "1.0.0"\n',
    "packages/crate/src/lib.rs": "",
    "user/.cargo/config.toml": '[alias]\ndownload = "fetch"\n',
    "my.app/.gitignore": "node_modules\n",
    "my.app/yarn4/yarn.lock": "",
    "my.app/pip/requirements.txt": "",
    "my.app/poetry/pyproject.toml":
      '[tool.poetry]\nname = "app"\nversion = "1"\ndescription = ""\nauthors = []\n[tool.poetry.dependencies]\npython = "^3.8"\n',
    "my.app/go/go.mod": "module example.invalid/app\n\ngo 1.19\n",
    "my.app/cargo/Cargo.toml": `[package]\nname = "app"\nversion = "1.0.0"\n[dependencies]\ndep.git = "file://${
      box.path("packages/crate")
    }"\n`,
    "my.app/cargo/src/lib.rs": "",
  };
  for (const [path, text] of Object.entries(files)) box.write(path, text);
  for (const name of ["npm", "yarn1", "yarn4"]) box.write(`my.app/${name}/package.json`, '{"name": "app"}');
  for (const name of ["pnpm10", "pnpm12"]) {
    box.write(`my.app/${name}/package.json`, JSON.stringify({ dependencies: { old: `file:${tarball(box)}` } }));
  }
  box.write("user/.npmrc", "update-notifier=false\n");
  Object.assign(box.env, { YARN_ENABLE_TELEMETRY: "0", pnpm_config_update_notifier: "false" });
  await shell(`cd ${box.path("packages")}
    python3 -m tarfile -c ${tarball(box)} package
    python3 -m zipfile -c ${wheel(box)} dep dep-1.0.dist-info
    python3 -c 'import zipfile; zipfile.ZipFile("go/example.invalid/dep/@v/v1.0.0.zip", "w").write("example.invalid/dep@v1.0.0/dep.go")'
    cd crate; git init -q; git add -A; git commit -qm Crate
    cd ${box.path("my.app")}
    for each in pnpm10 pnpm12; do (cd $each; $each install); done
    git add -A -- . ':!dev-nexus.project.json'; git commit -qm Projects`);
}
