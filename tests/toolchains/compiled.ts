import { test } from "../support/sandbox.ts";
import { createProject, Journey, writeFiles } from "./support/journey.ts";
import { useToolchains } from "./support/tools.ts";

const GO_TEST = `package web

import (
	"testing"

	"example.test/core"
)

func TestName(t *testing.T) {
	if core.Name != "core" {
		t.Fatal("the name is " + core.Name)
	}
}
`;

const GO_CORE = {
  "core/go.mod": "module example.test/core\n\ngo 1.18\n",
  "core/core.go": 'package core\n\nconst Name = "core"\n',
};

function useGo(box) {
  useToolchains(box, "go");
  Object.assign(box.env, { GOPROXY: "off", GOSUMDB: "off", CGO_ENABLED: "0" });
}

test("Go: a good change lands in a workspace, and one that breaks another module's test does not", async (box) => {
  useGo(box);
  const web = { "web/go.mod": "module example.test/web\n\ngo 1.18\n", "web/web_test.go": GO_TEST };
  await createProject(box, { ...GO_CORE, ...web }, "go work init core web\n(cd web && go test ./...)");
  const journey = await Journey.start(box, ["go test ./core/... ./web/..."]);
  await journey.lands('echo "// A comment." >> core/core.go');
  await journey.isRefused(`sed -i 's/"core"/"broken"/' core/core.go`, /the name is broken/);
});

for (const allowInstall of [false, true]) {
  test(`Go, ${allowInstall ? "with" : "without"} --allow-install: a module that is added to an ignored vendor folder lands`, async (box) => {
    useGo(box);
    writeFiles(box, "modules", {
      ...GO_CORE,
      "fresh/go.mod": "module example.test/fresh\n",
      "fresh/fresh.go": "package fresh\n",
    });
    const add = (name) =>
      `go mod edit -require example.test/${name}@v1.0.0 -replace example.test/${name}=${
        box.path("modules", name)
      }\ngo mod vendor`;
    const files = {
      ".gitignore": "vendor\n",
      "go.mod": "module example.test/web\n\ngo 1.18\n",
      "web_test.go": GO_TEST,
    };
    await createProject(box, files, add("core"));
    const journey = await Journey.start(box, ["go test ./..."], { allowInstall });
    await journey.lands(`printf 'package web\\n\\nimport _ "example.test/fresh"\\n' > web.go\n${add("fresh")}`);
    await journey.lands('ls vendor/example.test/fresh\necho "// A comment." >> web.go');
  });
}

const crate = (name, more = "") =>
  `[package]\nname = "${name}"\nversion = "1.0.0"\nedition = "2021"\n[lib]\ndoctest = false\n${more}`;

for (const isShared of [false, true]) {
  const target = isShared ? "one target folder for all projects" : "the user's build in target";
  test(`Cargo, with ${target}: a good change and a new crate land, and a broken member does not`, async (box) => {
    useToolchains(box, "cargo");
    Object.assign(box.env, { CARGO_NET_OFFLINE: "true" }, isShared && { CARGO_TARGET_DIR: box.path("target") });
    writeFiles(box, "fresh", { "Cargo.toml": crate("fresh"), "src/lib.rs": "" });
    // Plain `cargo test` would run only the root's tests, of which there are none.
    await createProject(box, {
      ".gitignore": "target\n",
      "Cargo.toml": crate("app", '[workspace]\nmembers = ["base", "web"]\n'),
      "src/lib.rs": "",
      "base/Cargo.toml": crate("base"),
      "base/src/lib.rs": 'pub const NAME: &str = "base";\n',
      "web/Cargo.toml": crate("web", '[dependencies]\nbase = { path = "../base" }\n'),
      "web/src/lib.rs": '#[test]\nfn name() { assert!(base::NAME == "base", "the name is {}", base::NAME); }\n',
    }, "cargo test --workspace");
    const journey = await Journey.start(box, ["cargo test --workspace"]);
    await journey.isRefused(`sed -i 's/"base"/"broken"/' base/src/lib.rs`, /1 failed/);
    await journey.lands(`echo 'fresh = { path = "${box.path("fresh")}" }' >> web/Cargo.toml
      echo "pub use fresh;" >> web/src/lib.rs\ncargo check --workspace`);
    await journey.lands('echo "// A comment." >> base/src/lib.rs');
  });
}
