import assert from "node:assert/strict";
import { join } from "node:path";
import { exists } from "../../../lib/system/files/files.ts";
import { onMachinePath } from "../../support/sandbox.ts";

/** Two of these have a program called yarn, so each is installed in a folder of its own. */
const NPM_PACKAGES = {
  pnpm: "pnpm@10.34.9",
  yarn: "yarn@1.22.22",
  berry: "@yarnpkg/cli-dist@4.18.1",
  husky: "husky@9.1.7",
  lefthook: "lefthook@2.2.2",
};

/** What the package managers' launchers, the hook managers and the C linker start. */
const SYSTEM_TOOLS = "dirname basename uname readlink cut tar gzip cc gcc as ld".split(" ");

/** Debian's own Python, which has pytest, setuptools and wheel without a download. */
export const PYTHON = "/usr/bin/python3";

function output(program, ...args) {
  const { success, stdout, stderr } = new Deno.Command(program, { args }).outputSync();
  assert(success, `${program} ${args.join(" ")} failed: ${new TextDecoder().decode(stderr)}`);
  return new TextDecoder().decode(stdout).trim();
}

/** Installs a pinned npm package once, without running its install scripts, and returns its node_modules. */
export function nodeModulesWith(name) {
  const caches = Deno.env.get("XDG_CACHE_HOME") ?? join(Deno.env.get("HOME"), ".cache");
  const folder = join(caches, "dev-nexus-test-toolchains", NPM_PACKAGES[name].replace("/", "+"));
  if (!exists(folder)) {
    // Test files run in parallel, so the folder gets its name only when it is complete.
    const draft = `${folder}.${crypto.randomUUID()}`;
    Deno.mkdirSync(draft, { recursive: true });
    output("npm", "install", "--ignore-scripts", "--no-audit", "--no-fund", "--prefix", draft, NPM_PACKAGES[name]);
    exists(folder) ? Deno.removeSync(draft, { recursive: true }) : Deno.renameSync(draft, folder);
  }
  return join(folder, "node_modules");
}

/** rustup's launchers look for the toolchain under HOME, which a test replaces. */
const rust = (name) => join(output("rustc", "--print", "sysroot"), "bin", name);
const node = () => ({ node: onMachinePath("node"), npm: onMachinePath("npm") });

const PROGRAMS = {
  npm: node,
  pnpm: () => ({ ...node(), pnpm: join(nodeModulesWith("pnpm"), ".bin/pnpm") }),
  yarn: () => ({ ...node(), yarn: join(nodeModulesWith("yarn"), ".bin/yarn") }),
  berry: () => ({ ...node(), yarn: join(nodeModulesWith("berry"), ".bin/yarn") }),
  python: () => ({ python3: PYTHON }),
  poetry: () => ({ python3: PYTHON, python: PYTHON, poetry: "/usr/bin/poetry" }),
  go: () => ({ go: onMachinePath("go") }),
  cargo: () => Object.fromEntries(["cargo", "rustc", "rustdoc"].map((name) => [name, rust(name)])),
};

/** Puts the real programs of the toolchains on the test's PATH. */
export function useToolchains(box, ...names) {
  for (const name of SYSTEM_TOOLS) box.allowTool(name);
  for (const [name, path] of Object.entries(Object.assign({}, ...names.map((each) => PROGRAMS[each]())))) {
    assert(exists(path), `The toolchain tests need ${path}. The script .ci/run names the Debian packages to install.`);
    Deno.symlinkSync(path, box.path("bin", name));
  }
}
