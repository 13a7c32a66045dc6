import { join } from "node:path";
import { exists } from "../system/files.ts";

// Plain data, which `init` copies into the config. Dependencies are cloned: through a link, an agent's install or
// build would change the user's own checkout.

const cloned = (id: string, folder: string) => ({
  kind: "dependency_projection",
  id,
  source: folder,
  target: folder,
  mode: "clone",
});

const briefing = (title: string, body: string) => ({
  kind: "worker_briefing_fragment",
  id: "briefing",
  title,
  body,
  provenance: "dev-nexus init",
});

/** A plugin is added when the repository's root has one of its `signs`. */
const BUILTIN_PLUGINS = [{
  signs: ["package.json"],
  id: "javascript",
  name: "JavaScript",
  capabilities: [
    cloned("node-modules", "node_modules"),
    briefing(
      "JavaScript dependencies",
      "node_modules is this worktree's own copy. Change dependencies only with the package manager whose lock file " +
        "is here, and commit that file.",
    ),
  ],
}, {
  signs: ["pyproject.toml", "requirements.txt", "setup.py", "Pipfile"],
  id: "python",
  name: "Python",
  capabilities: [
    cloned("virtual-environment", ".venv"),
    briefing(
      "Python environment",
      "A .venv here is a copy, and its scripts, activate and pip among them, still lead to the original. Run " +
        "everything as `.venv/bin/python -m MODULE`. An editable install also leads to the original code: put this " +
        "worktree's source folder on PYTHONPATH.",
    ),
  ],
}, {
  signs: ["Cargo.toml"],
  id: "rust",
  name: "Rust",
  capabilities: [
    cloned("build-cache", "target"),
    briefing(
      "Rust builds",
      "target is this worktree's own copy, so that dependencies need no rebuild. Without a network, pass --offline " +
        "to cargo. Commit Cargo.lock if you change it.",
    ),
  ],
}, {
  signs: ["go.mod"],
  id: "go",
  name: "Go",
  capabilities: [
    cloned("vendor", "vendor"),
    briefing(
      "Go builds",
      "Modules come from vendor, or from the shared module cache. If a sandbox makes the build cache read-only, set " +
        "GOCACHE to a temporary folder. Commit go.mod and go.sum together.",
    ),
  ],
}];

/** The plugin records for the languages of the repository at `root`. */
export function builtinPluginsFor(root: string): object[] {
  return BUILTIN_PLUGINS.flatMap(({ signs, ...plugin }) =>
    signs.some((file) => exists(join(root, file))) ? [plugin] : []
  );
}
