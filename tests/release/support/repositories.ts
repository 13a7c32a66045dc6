const LOCKED = {
  "": { name: "app", dependencies: { "left-pad": "1.0.0" } },
  "node_modules/left-pad": { version: "1.0.0" },
};

/** Small repositories for `init`. The files in `.gitignore` stand for installed dependencies. */
export const REPOSITORIES = {
  node: {
    ".gitignore": "node_modules/\n.env\n",
    "package.json": JSON.stringify({ ...LOCKED[""], scripts: { test: "node test.js" } }),
    "package-lock.json": JSON.stringify({ name: "app", lockfileVersion: 3, packages: LOCKED }),
    "test.js": 'require("left-pad");\n',
    "node_modules/left-pad/package.json": JSON.stringify({ name: "left-pad", version: "1.0.0" }),
    "node_modules/left-pad/index.js": "module.exports = 1;\n",
    "node_modules/left-pad/patched.js": "// as installed\n",
  },
  python: {
    ".gitignore": ".venv/\n",
    "pyproject.toml": '[project]\nname = "app"\nversion = "1.0.0"\n\n[tool.pytest.ini_options]\n',
    "src/app/__init__.py": "",
    "tests/test_app.py": "def test_import():\n    import app\n",
    ".venv/pyvenv.cfg": "home = /usr/bin\nversion = 3.11.2\n",
    ".venv/bin/python": "#!/bin/sh\n",
    ".venv/bin/pytest": "#!/bin/sh\n",
  },
};

export function makeRepository(box, kind) {
  const root = box.repository(`${kind}-app`);
  for (const [name, text] of Object.entries(REPOSITORIES[kind])) {
    box.write(`${root}/${name}`, text, text.startsWith("#!") ? 0o755 : undefined);
  }
  if (kind === "node") {
    Deno.mkdirSync(`${root}/node_modules/.bin`);
    Deno.symlinkSync("../left-pad/index.js", `${root}/node_modules/.bin/left-pad`);
  }
  box.git(root, "add", ".");
  box.git(root, "commit", "--quiet", "--message", "Start");
  return root;
}
