import type { Installer } from "../../schemas/recipe.ts";
import type { BuiltinPlugin } from "./plugin.ts";

/** Install scripts must not set up Git hooks, since a worktree shares its Git config with the user's checkout. */
const env = { HUSKY: "0", SKIP_INSTALL_SIMPLE_GIT_HOOKS: "1", COREPACK_ENABLE_AUTO_PIN: "0" };

const installer = (files: Pick<Installer, "lockFile" | "when">, run: string): Installer => (
  { ...files, startsFrom: "nothing", steps: [{ run, env }] }
);

export const javascript: BuiltinPlugin = {
  id: "javascript",
  name: "JavaScript",
  dependency: { id: "node-modules", folder: "node_modules" },
  recipe: {
    manifests: ["package.json"],
    searchedAbove: true,
    companions: [".pnp.cjs", ".pnp.loader.mjs", ".pnp.data.json", ".yarn/cache", ".yarn/unplugged"],
    includes: ["lefthook-local.*", ".lefthook-local.*"],
    rewrite: ["**/.bin/*", ".modules.yaml", ".pnpm-workspace-state*.json"],
    generated: [".cache/**", ".vite/**", ".vite-temp/**", ".vitest/**"],
    stamps: [".package-lock.json", ".modules.yaml", ".yarn-integrity", ".yarn-state.yml"],
    localPackages: { reference: "file:", manifest: "package.json", identity: ["name", "version"] },
    // Plug'n'Play finds Yarn's cache by a relative path, which differs for each worktree.
    afterCopy: [{
      when: ".pnp.cjs",
      run: "yarn install --mode=skip-build",
      env: { ...env, YARN_ENABLE_NETWORK: "0", YARN_ENABLE_IMMUTABLE_INSTALLS: "1", YARN_ENABLE_HARDENED_MODE: "0" },
    }],
    installers: [
      installer({ lockFile: "pnpm-lock.yaml" }, "pnpm install --frozen-lockfile"),
      // Yarn 2 and later take this flag for --immutable.
      installer({ lockFile: "yarn.lock" }, "yarn install --frozen-lockfile"),
      installer({ lockFile: "bun.lock" }, "bun install --frozen-lockfile"),
      installer({ lockFile: "bun.lockb" }, "bun install --frozen-lockfile"),
      installer({ lockFile: "npm-shrinkwrap.json" }, "npm ci --no-audit --no-fund"),
      installer({ lockFile: "package-lock.json" }, "npm ci --no-audit --no-fund"),
      installer({ when: "pnpm-workspace.yaml" }, "pnpm install --no-lockfile"),
      installer({}, "npm install --no-package-lock --no-audit --no-fund"),
    ],
    missingSigns: ["Cannot find module", "Cannot find package", "ERR_MODULE_NOT_FOUND", "node_modules missing"],
  },
  testing: {
    codePaths: ["**/*.{js,jsx,mjs,cjs,ts,tsx,mts,cts,vue,svelte}"],
    testPaths: ["**/{__tests__,__mocks__,__snapshots__,__fixtures__,cypress}/**", "**/*{-spec,Spec,.cy}.{js,ts}"],
    checkPaths: [
      "**/{package.json,deno.json,deno.jsonc,.npmrc,.taprc,.mocharc*,.c8rc*,.nycrc*}",
      "**/{jest,vitest,ava,karma,playwright,cypress,jasmine}{.,-}{*.,}{config,conf,setup,workspace}.*",
      "**/setupTests.*",
    ],
    testSettings: [
      { files: "**/package.json", format: "json", keys: "jest mocha ava tap c8 nyc".split(" "), scripts: "scripts" },
      { files: "**/deno.{json,jsonc}", format: "json", keys: ["test"], scripts: "tasks" },
    ],
    lockFiles: ["**/{package-lock.json,npm-shrinkwrap.json,pnpm-lock.yaml,yarn.lock,bun.lock,bun.lockb,deno.lock}"],
    testCounts: [
      // Node reports a file that ends without running any test as one passed test, named after the file.
      { passed: /(?:^|\s)[#ℹ] pass +(\d+)$/, notRun: /^(?:ok \d+ -|✔) \S+\.[cm]?[jt]s(?: \([\d.]+ms\))?$/ },
      // Jest and Vitest; Mocha; AVA; Deno; Bun.
      { passed: /\bTests:? .*?(\d+) passed/ },
      { passed: /(?:^|\s)(\d+) passing \(/ },
      { passed: /^\s*(\d+) tests? passed$/ },
      { passed: /^(?:ok|FAILED) \| (\d+) passed/ },
      { passed: /^ (\d+) pass$/ },
    ],
    coverageSigns: [/coverage .*(threshold.* not met|does not meet .*threshold)/i],
    earlyExits: [{
      files: "**/*.{js,mjs,cjs,ts,mts,cts}",
      call: /\b(exit|reallyExit|exitCode)\b/,
      print: ';console.log("{text}");',
    }],
  },
  briefing: {
    title: "JavaScript dependencies",
    body: "node_modules is this worktree's own copy. Change dependencies only with the package manager whose lock " +
      "file is here, and commit that file.",
  },
};
