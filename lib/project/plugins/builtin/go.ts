import type { BuiltinPlugin } from "./plugin.ts";

export const go: BuiltinPlugin = {
  id: "go",
  name: "Go",
  dependency: { id: "vendor", folder: "vendor" },
  recipe: {
    manifests: ["go.mod"],
    includes: ["**/go.work", "**/go.work.sum"],
    installers: [{ lockFile: "go.mod", startsFrom: "copy_only", steps: [{ run: "go mod vendor" }] }],
    missingSigns: ["inconsistent vendoring", "missing go.sum entry", "no required module provides"],
  },
  testing: { codePaths: ["**/*.go"], lockFiles: ["**/go.sum"] },
  briefing: {
    title: "Go builds",
    body: "Modules come from vendor, or from the shared module cache. If a sandbox makes the build cache read-only, " +
      "set GOCACHE to a temporary folder. Commit go.mod and go.sum together.",
  },
};
