import { test } from "../support/sandbox.ts";
import { createProject, Journey } from "./support/journey.ts";
import { nodeModulesWith, useToolchains } from "./support/tools.ts";

/** It refuses a commit while the folder that it runs in has a file called forbidden. */
const GUARD = 'if [ -e forbidden ]; then echo "the hook refuses this commit"; exit 1; fi\n';

const HOOK_MANAGERS = {
  husky: { files: { ".husky/pre-commit": "sh guard.sh\n" }, install: "node_modules/.bin/husky" },
  lefthook: {
    files: { "lefthook.yml": "pre-commit:\n  commands:\n    guard:\n      run: sh guard.sh\n" },
    install: "node_modules/.bin/lefthook install",
  },
};

for (const [name, { files, install }] of Object.entries(HOOK_MANAGERS)) {
  test(`${name} refuses a bad commit in a worktree, and lets a good one land`, async (box) => {
    useToolchains(box, "npm");
    await createProject(box, {
      ".gitignore": "node_modules\n",
      "package.json": { scripts: { test: "node test.js" } },
      "test.js": "// It passes.\n",
      "guard.sh": GUARD,
      ...files,
    }, `cp -a ${nodeModulesWith(name)} .\n${install}`);
    const journey = await Journey.start(box, ["npm test"]);
    await journey.cannotCommit("touch forbidden", /the hook refuses this commit/);
    await journey.lands("touch allowed");
  });
}
