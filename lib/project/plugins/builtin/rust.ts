import type { BuiltinPlugin } from "./plugin.ts";

export const rust: BuiltinPlugin = {
  id: "rust",
  name: "Rust",
  dependency: { id: "build-cache", folder: "target" },
  recipe: {
    manifests: ["Cargo.toml"],
    includes: ["**/Cargo.lock"],
    generated: ["{,*/}{debug,release,doc,tmp}/**", ".rustc_info.json"],
    // Cargo goes by file times, so with one target folder for all checkouts it could reuse another checkout's build.
    environment: [{ name: "CARGO_TARGET_DIR", value: "{folder}" }],
  },
  testing: {
    codePaths: ["**/*.rs"],
    toolPaths: ["**/build.rs"],
    // A module of tests under src is declared by the code, so neither compiles with another version of the other.
    testPaths: ["!**/src/**/*.rs"],
    checkPaths: ["**/Cargo.toml", "**/.config/nextest.toml"],
    testSettings: [{
      files: "**/Cargo.toml",
      format: "toml",
      keys: ["test", "lib.test", "lib.doctest", "lib.harness", "package.autotests"],
    }],
    lockFiles: ["**/Cargo.lock"],
    testCounts: [{ passed: /^test result: \w+\. (\d+) passed/ }],
    inlineTests: [{ files: "**/*.rs", start: /^\s*#\[(cfg\(test\)|(\w+::)?test)\]/m }],
  },
  briefing: {
    title: "Rust builds",
    body: "target is this worktree's own copy, so that dependencies need no rebuild. Without a network, pass " +
      "--offline to cargo. Commit Cargo.lock if you change it.",
  },
};
