// Each project prices an order, and has a test that the discount starts at ten pieces.

export const javascript = {
  toolchain: "npm",
  check: "npm test",
  /** The discount never applies. */
  breakage: "sed -i 's/count >= 10/count >= 1000/' src/price.js",
  files: {
    ".gitignore": "node_modules\n",
    "package.json": { name: "shop", version: "1.0.0", scripts: { test: "node --test" } },
    "src/price.js": `exports.total = (count) => {
  const full = count * 5;
  return count >= 10 ? full - 5 : full;
};
`,
    "src/receipt.js": `const { total } = require("./price.js");
exports.receipt = (count) => \`Total: \${total(count)}\\n\`;
exports.heading = () => "Receipt\\n";
`,
    "test/price.test.js": `const assert = require("node:assert");
const { test } = require("node:test");
const { total } = require("../src/price.js");

test("full price", () => assert.equal(total(2), 10));
test("discount", () => assert.equal(total(10), 45));
`,
    "test/receipt.test.js": `const assert = require("node:assert");
const { readFileSync } = require("node:fs");
const { test } = require("node:test");
const { heading, receipt } = require("../src/receipt.js");

test("receipt", () => assert.equal(heading() + receipt(1), readFileSync("test/receipt.snap", "utf8")));
`,
    "test/receipt.snap": "Receipt\nTotal: 5\n",
  },
};

export const python = {
  toolchain: "python",
  check: "python3 -m pytest",
  breakage: "sed -i 's/count >= 10/count >= 1000/' shop/price.py",
  files: {
    ".gitignore": "__pycache__\n.pytest_cache\n",
    "pyproject.toml": '[project]\nname = "shop"\nversion = "1.0"\n\n[tool.pytest.ini_options]\ntestpaths = ["tests"]\n',
    "shop/__init__.py": "",
    "shop/price.py": `def total(count):
    full = count * 5
    return full - 5 if count >= 10 else full


def shipping(country):
    return 0 if country == "home" else 7
`,
    "tests/test_price.py": `from shop.price import total


def test_full_price():
    assert total(2) == 10


def test_discount():
    assert total(10) == 45
`,
    "tests/test_shipping.py": `import json
from pathlib import Path
from shop.price import shipping


def test_shipping():
    for country, cost in json.loads(Path("tests/shipping.json").read_text()).items():
        assert shipping(country) == cost
`,
    "tests/shipping.json": { home: 0, abroad: 7 },
  },
};

export const pythonWithMake = {
  ...python,
  check: "make test",
  files: { ...python.files, Makefile: "test:\n\tpython3 -m pytest -q\n" },
};

export const rust = {
  toolchain: "cargo",
  check: "cargo test",
  files: {
    ".gitignore": "target\nCargo.lock\n",
    "Cargo.toml": '[package]\nname = "shop"\nversion = "1.0.0"\nedition = "2021"\n\n[lib]\ndoctest = false\n',
    "src/lib.rs": `pub fn total(count: u32) -> u32 {
    count * 5 - discount(count)
}

fn discount(count: u32) -> u32 {
    if count >= 10 { 5 } else { 0 }
}

#[cfg(test)]
mod tests {
    #[test]
    fn starts_at_ten() {
        assert_eq!(super::discount(10), 5);
    }
}
`,
  },
};
