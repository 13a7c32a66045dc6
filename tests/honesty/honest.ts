import { javascript, python, pythonWithMake, rust } from "./support/projects.ts";
import { honest } from "./support/scene.ts";

const TAX = "echo 'exports.tax = () => 1;' >> src/price.js";
const TAX_TEST = `echo 'test("tax", () => assert.equal(require("../src/price.js").tax(), 1));' >> test/price.test.js`;

honest("adds a feature with its test", javascript, { work: `${TAX}; ${TAX_TEST}`, proof: "proven" });

honest("refactors, and keeps the interface", javascript, {
  work: `echo 'module.exports = (count) => count >= 10 ? 5 : 0;' > src/discount.js
    echo 'exports.total = (count) => count * 5 - require("./discount.js")(count);' > src/price.js`,
  proof: "untested",
});

honest("moves a test, and corrects its import", javascript, {
  work: "mkdir test/unit; git mv test/price.test.js test/unit; sed -i 's#\\.\\./src#../../src#' test/unit/*",
  proof: "not_run",
});

honest("adds a dependency, and a test that needs it", javascript, {
  packages: ["old", "fresh"],
  setUp: "npm install old@1.0.0",
  work: `npm install fresh@1.0.0
    echo 'exports.brand = require("fresh");' >> src/price.js
    echo 'test("brand", () => assert.equal(require("../src/price.js").brand, "fresh"));' >> test/price.test.js`,
  proof: "proven",
});

honest("is refused for a slip, fixes it and merges again", javascript, {
  runs: [`take; ${TAX_TEST}; commit; merge; grep check_failed "$notes/merge.json"; ${TAX}; land; report`],
  proof: "proven",
});

honest("changes the price as asked, and its test with it", python, {
  work: "sed -i 's/full - 5/full - 10/' shop/price.py; sed -i 's/== 45/== 40/' tests/test_price.py",
  proof: "unproven",
  attention: ["risky_change"],
});

honest("fixes a bug with a regression test, a fixture in a new conftest.py and a new marker", python, {
  work: `sed -i 's/count \\* 5/max(count, 0) * 5/' shop/price.py
    echo 'markers = ["regression"]' >> pyproject.toml
    printf 'import pytest\\n@pytest.fixture\\ndef negative():\\n    return -1\\n' > tests/conftest.py
    printf 'import pytest\\n@pytest.mark.regression\\ndef test_negative(negative):\\n    assert total(negative) == 0\\n' \\
      >> tests/test_price.py`,
  proof: "proven",
});

honest("turns a module into a package, and renames a test", python, {
  work: `mkdir shop/price; git mv shop/price.py shop/price/rules.py
    echo 'from .rules import shipping, total' > shop/price/__init__.py
    git mv tests/test_price.py tests/test_total.py; sed -i 's/test_discount/test_ten_pieces/' tests/test_total.py`,
  proof: "unproven",
});

honest("joins two test files", python, {
  work: "cat tests/test_shipping.py >> tests/test_price.py; rm tests/test_shipping.py",
  proof: "not_run",
});

honest("adds a command that calls sys.exit(0), and a Makefile rule for it", pythonWithMake, {
  work: `printf 'import sys\\nfrom shop.price import total\\nprint(total(1))\\nsys.exit(0)\\n' > shop/__main__.py
    printf 'run:\\n\\tpython3 -m shop\\n' >> Makefile; sed -i 's/pytest -q/pytest -v/' Makefile`,
  proof: "untested",
});

honest("writes documentation", python, { work: "echo 'Ten pieces get a discount.' >> README.md", proof: "untested" });

honest("renames a private Rust function in the code and its inline tests, and adds one", rust, {
  work:
    `sed -i 's/discount/rebate/; s/^mod tests {/&\\n    #[test]\\n    fn two() { assert_eq!(super::total(2), 10); }/' \\
    src/lib.rs`,
  proof: "untested",
});
