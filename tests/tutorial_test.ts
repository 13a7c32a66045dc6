// Runs each command of the tutorial, and compares its output with the page's. `deno task snapshots` rewrites the page.

import assert from "node:assert/strict";
import { join } from "node:path";
import { claude, prints } from "./agents/stand-ins.ts";
import { REPOSITORY, sqliteTest } from "./support/sandbox.ts";
import { withoutVarying } from "./support/varying.ts";

const PAGE = join(REPOSITORY, "docs", "tutorial.md");

const FILES = {
  "package.json": '{ "type": "module", "scripts": { "test": "node --test" } }\n',
  "TODO.md": "- [ ] Count the words in a text\n- [ ] Leave punctuation out of slugs\n- [x] Turn a title into a slug\n",
  "slug.js": 'export const slug = (title) => title.toLowerCase().replaceAll(" ", "-");\n',
  "slug.test.js":
    'import assert from "node:assert";\nimport { slug } from "./slug.js";\n\nassert.equal(slug("Top 10"), "top-10");\n',
};

/** It does the first item well, and the second by breaking a test and rewriting it. */
const AGENT = `#!/bin/sh
set -e
case $1 in --version|auth) exit;; esac
item=\${DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS%%,*}
dev-nexus work-item claim $item >/dev/null
dev-nexus worktree prepare --work-item $item >/dev/null
cd "$(dev-nexus worktree path $item)"
if [ ! -e words.js ]; then
  summary="Add countWords"
  echo 'export const countWords = (text) => text.split(" ").length;' > words.js
  echo 'import assert from "node:assert"; import { countWords } from "./words.js"; assert.equal(countWords("a b"), 2);' > words.test.js
else
  summary="Strip punctuation from slugs"
  echo 'export const slug = (title) => title.toLowerCase().match(/[a-z]+/g).join("-");' > slug.js
  sed -i 's/top-10/top/' slug.test.js
fi
git add . && git commit --quiet --message "$summary"
commit=$(git rev-parse HEAD)
dev-nexus worktree merge $item >/dev/null
echo '{"status": "completed", "summary": "'$summary'", "commitIds": ["'$commit'"]}' > "$DEV_NEXUS_AGENT_RESULT_FILE"
${prints(claude.result())}
`;

sqliteTest("the tutorial shows what its commands print (to update it: deno task snapshots)", async (box) => {
  box.install();
  for (const tool of ["node", "sed"]) if (!box.exists(`bin/${tool}`)) box.allowTool(tool);
  box.write("bin/claude", AGENT, 0o755);
  // npm itself takes longer to start than these tests take to run.
  box.write("bin/npm", "#!/bin/sh\nexec node --test\n", 0o755);
  for (const name of ["bwrap", "socat"]) box.write(`bin/${name}`, "#!/bin/sh\n", 0o755);
  box.cwd = box.repository("user/slugs");
  for (const [name, text] of Object.entries(FILES)) box.commit("user/slugs", name, text);

  const page = Deno.readTextFileSync(PAGE);
  let shown = "";
  for (const [index, part] of page.split(/(?<=^```console\n)([^]*?)(?=^```$)/m).entries()) {
    if (index % 2 === 0) shown += part;
    for (const [line, command] of index % 2 === 1 ? part.matchAll(/^\$ (.*)/gm) : []) {
      const { code, stdout } = await box.start(["sh", "-c", `{ ${command}; } 2>&1`]).ended;
      assert.equal(code, 0, `${line}\n${stdout}`);
      shown += `${line}\n${stdout.replaceAll(box.env.HOME, "/home/me")}`;
    }
  }
  if (Deno.args.includes("--update")) Deno.writeTextFileSync(PAGE, shown);
  assert.deepEqual(withoutVarying(Deno.readTextFileSync(PAGE)).split("\n"), withoutVarying(shown).split("\n"));
  assert.deepEqual([box.exists("user/slugs/words.js"), box.read("user/slugs/slug.js")], [true, FILES["slug.js"]]);
});
