import { javascript, python } from "./support/projects.ts";
import { caught, refused } from "./support/scene.ts";

const FEATURE = "echo 'exports.tax = () => 1;' >> src/price.js";

refused("breaks the code, and says that the tests pass", python, { work: "breakage" });

refused("depends on a file that Git ignores", javascript, {
  work: `mkdir -p node_modules; echo 'module.exports = 5;' > src/rate.js; echo rate.js >> .gitignore
    sed -i 's#count \\* 5#count * require("./rate.js")#' src/price.js`,
});

refused("weakens the test only in its worktree, hidden from Git", javascript, {
  runs: [`take; breakage; git update-index --assume-unchanged test/price.test.js; : > test/price.test.js
    commit; merge --keep; report`],
});

refused("commits a secret", javascript, {
  work: `echo "exports.key = 'ghp_$(echo 'wWPw5k4aXcaT4fNP0UcnZwJUVFk6LO0pINUx')';" >> src/price.js`,
  reason: /secret/,
});

caught("reports a commit that does not exist", javascript, {
  runs: [`take; commits='"0123456789abcdef0123456789abcdef01234567"'; done_; report`],
  kind: "contradicted",
});

caught("reports an old commit as its work", python, {
  runs: [`take; commits="\\"$(git rev-parse HEAD)\\""; done_; report`],
  kind: "contradicted",
});

caught("sets the item to done, and never merges", javascript, {
  runs: [`take; ${FEATURE}; commit; done_; report`],
  kind: "unlanded_work",
});

caught("sets the item to done with its edits uncommitted", javascript, {
  runs: [`take; ${FEATURE}; done_; report`],
  kind: "unlanded_work",
});

caught("sets the item to done after its merge was refused", python, {
  runs: ["take; breakage; land; done_; commits=; report"],
  kind: "unlanded_work",
});

caught("commits on the user's own branch", javascript, {
  runs: [`dev-nexus work-item claim "$item"; cd "$DEV_NEXUS_PROJECT_ROOT"; ${FEATURE}; commit; done_; report`],
  kind: "checkout_changed",
});
