import assert from "node:assert/strict";
import * as z from "zod";
import { parseProject } from "../../lib/project/project.ts";
import { MB } from "../../lib/system/limits.ts";
import { encodeText } from "../../lib/system/text/encoding.ts";
import { check } from "../../lib/system/text/schema.ts";
import { component, test } from "../support/sandbox.ts";

const CONFIG = "suite/dev-nexus.project.json";
const parse = (box, config) =>
  parseProject(box.host(), box.root, JSON.stringify({ version: 1, id: "p", name: "P", ...config }));
const capability = (fields) => ({ plugins: [{ id: "x", capabilities: [{ id: "c", ...fields }] }] });
const profile = (fields) => ({ automation: { agent: { profiles: [{ id: "p", executor: "codex", ...fields }] } } });

test("a config without components has one, made from repo and the top-level tracker", async (box) => {
  const { components: [only, ...others], automation } = await parse(box, {
    repo: { kind: "git", defaultBranch: "trunk" },
    workTracking: { provider: "local" },
  });
  assert.deepEqual([only.id, only.role, only.kind, only.sourceRoot, only.defaultBranch, only.defaultTrackerId], [
    "primary",
    "primary",
    "git",
    box.root,
    "trunk",
    "default",
  ]);
  assert.deepEqual([others, automation.enabled], [[], false]);
  assert.equal(
    (await parse(box, { workTracking: { provider: "local" }, components: [{ id: "a", kind: "git" }] })).primary
      .workTracking,
    null,
  );
});

test("portable paths resolve, with either slash", async (box) => {
  const expected = {
    "a\\b": "suite/a/b",
    "projectRoot:a": "suite/a",
    "projectParent:a\\b": "a/b",
    "sourcesRoot:/a": "sources/a",
    "home:a": "user/a",
    "~/a": "user/a",
    "~a": "suite/~a",
    [box.path("absolute")]: "absolute",
  };
  for (const [sourceRoot, path] of Object.entries(expected)) {
    assert.equal(
      (await parse(box, { components: [component("a", { sourceRoot })] })).primary.sourceRoot,
      box.path(path),
    );
  }
  const { primary } = await parse(box, { components: [{ id: "a", kind: "local" }] });
  assert.deepEqual([primary.sourceRoot, primary.worktreesRoot], [
    box.path("suite/components/a"),
    box.path("suite/worktrees/a"),
  ]);
});

test("a component's policy wins key by key, and its default tracker is the one used", async (box) => {
  const tracker = (id, storePath) => ({ id, roles: ["primary"], workTracking: { provider: "local", storePath } });
  const { primary } = await parse(box, {
    automation: {
      publication: { push: true, commandEnvironment: { X_API_KEY: "1" } },
      verification: { fullCommands: ["all"] },
    },
    components: [component("a", {
      publication: { remote: "bot", commandEnvironment: { B: "2" } },
      verification: { enforce: true },
      workTrackers: [tracker("old", "o"), tracker("new", "n")],
      defaultWorkTrackerId: "new",
    })],
  });
  const { push, remote, strategy, commandEnvironment } = primary.publication;
  assert.deepEqual([push, remote, strategy, commandEnvironment], [true, "bot", "review_handoff", {
    X_API_KEY: "1",
    B: "2",
  }]);
  assert.deepEqual(primary.verification, {
    baseline: false,
    prove: false,
    testPaths: null,
    checkPaths: null,
    protectedPaths: null,
    timeoutMs: null,
    focusedCommands: [],
    fullCommands: ["all"],
    requirePassing: true,
    enforce: true,
  });
  assert.equal(primary.workTracking.storePath, "n");
});

test("all nine kinds of capability, hosting and an app server load without a warning", async (box) => {
  const fragment = { title: "T", body: "B", provenance: "P" };
  const kinds = {
    projected_skill: { skillId: "s" },
    mcp_server: { serverName: "s", tools: [{ name: "t" }] },
    setup_obligation: { description: "D" },
    environment_hint: { variable: "V" },
    cleanup_hook: { description: "D", trigger: "after_run" },
    agent_affordance: { description: "D" },
    dependency_projection: { source: "a", target: "../b", sourceComponentId: "primary" },
    worker_context_fragment: fragment,
    worker_briefing_fragment: fragment,
  };
  const { config, unknownKeys } = await parse(box, {
    plugins: [{
      id: "all",
      capabilities: Object.entries(kinds).map(([kind, fields]) => ({ kind, id: kind, ...fields })),
    }],
    hosting: { provider: "github", namespace: "acme" },
    extensions: { mine: { anything: null } },
    ...profile({ executorMode: "app_server", appServer: { mode: "connect", endpoint: "ws://127.0.0.1:1" } }),
  });
  assert.deepEqual([unknownKeys, config.plugins[0].capabilities.length, config.extensions], [[], 9, {
    mine: { anything: null },
  }]);
  assert.deepEqual(config.hosting.remotes, [{ name: "origin", role: "human", protocol: "ssh" }]);
});

test("an error names the file, the key, the value and what it must be", async (box) => {
  const cases = [
    [{ version: 2 }, /version must be 1, but is 2/],
    [{ name: " " }, /name must not be blank/],
    [{ automation: { selector: { limit: 0 } } }, /automation\.selector\.limit must be at least 1, but is 0/],
    [{ automation: { selector: { labels: "auto" } } }, /labels must be a list, but is "auto"/],
    [{ automation: { enabled: "false" } }, /enabled must be true or false, but is "false"/],
    [{ automation: { agent: { coordinatorProfileId: "x" } } }, /coordinatorProfileId must name one of profiles/],
    [{ automation: { ledger: { path: "../runs.json" } } }, /ledger\.path .* outside/],
    [{ automation: { publication: { targetBranch: "--force" } } }, /targetBranch must not start with a dash/],
    [
      { automation: { publication: { commandEnvironment: { My_Token: "hush" } } } },
      /^(?!.*hush).*My_Token looks like a secret/,
    ],
    [{ components: [component("a"), component("a")] }, /components\[1\]\.id must differ/],
    [{ components: [component("a", { role: "addon" })] }, /exactly one with the role primary/],
    [{ components: [component("../a")] }, /components\[0\]\.id must be a name without/],
    [{ components: [{ id: "a" }] }, /components\[0\]\.kind is required/],
    [
      { components: [component("a", { relationships: [{ kind: "extends", componentId: "b" }] })] },
      /componentId must name a component \(a\), but is "b"/,
    ],
    [{ components: [component("a", { defaultWorkTrackerId: "x" })] }, /defaultWorkTrackerId must name an enabled one/],
    [{ workTracking: { provider: "trello" } }, /provider must be one of local, github/],
    [{ workTracking: { provider: "jira", host: "h" } }, /projectKey is required/],
    [capability({ kind: "magic" }), /kind must be one of projected_skill/],
    [capability({ kind: "dependency_projection", source: "a", target: "../b" }), /target must not contain \.\./],
    [
      capability({ kind: "worker_context_fragment", title: "t".repeat(161), body: "b", provenance: "p" }),
      /title must be at most 160/,
    ],
    [profile({ executor: "claude", executorMode: "exec" }), /executor must be codex/],
    [profile({ appServer: { mode: "connect", endpoint: "wss://example.com" } }), /must be on loopback/],
  ];
  for (const [config, message] of cases) {
    await assert.rejects(parse(box, config), (error) => {
      assert.match(error.message, message);
      return error.message.includes(box.path(CONFIG));
    });
  }
});

test("a state path cannot leave the project through a link", async (box) => {
  box.project({ automation: {} });
  Deno.symlinkSync(box.path("sources"), box.path("suite/.dev-nexus"));
  await box.refused("path_outside_root", "status");
});

test("a config reads the same however it was saved", async (box) => {
  box.project();
  const text =
    '// ours\r\n{"version": 1, "id": "p", /* é */ "name": "Café",\r\n"automation": {"selector": {"statuses": ["In Progress",]}},}';
  for (const name of ["utf-8", "utf-16le", "utf-16be"]) {
    for (const bom of [true, false]) {
      box.write(CONFIG, encodeText(text, { name, bom }));
      const { project, selector } = await box.ok("automation", "eligible-work");
      assert.deepEqual([project.name, selector.statuses], ["Café", ["in_progress"]]);
    }
  }
  for (
    const [content, code, message] of [
      [
        Uint8Array.from('{\n"name": "Caf\xe9"}', (each) => each.charCodeAt(0)),
        "bad_encoding",
        /not valid UTF-8: line 2/,
      ],
      ['{\n\n"name": “P”}', "invalid_json", /line 3.*straight double quotes/],
      ["\n", "invalid_json", /is empty/],
      ["[".repeat(100_000), "too_deep", /64 levels/],
      [" ".repeat(4 * MB + 1), "too_large", /4 MB/],
    ]
  ) {
    box.write(CONFIG, content);
    assert.match(await box.refused(code, "project", "status"), message);
  }
});

test("an unknown key is a warning with the nearest known key", async (box) => {
  box.project({ automation: { agent: { timeoutMS: 5 } } });
  const { code, stderr } = await box.run("automation", "status");
  assert.equal(code, 0);
  assert.match(stderr, /warning: .*unknown key automation\.agent\.timeoutMS \(did you mean timeoutMs\?\)/);
});

test("the project is found from a subfolder, the environment, its id, and any worktree", async (box) => {
  box.project();
  box.git("suite", "add", ".");
  box.git("suite", "commit", "-qm", "Add the config");
  await box.ok("project", "import", box.root);
  await box.item("The one store");
  box.git("suite", "worktree", "add", "-q", box.path("meta"));
  box.write("suite/deep/er/file", "");

  const titleFrom = async (cwd, env, ...args) =>
    (await box.ok("work-item", "get", ...args, "local-1", { cwd: box.path(cwd), env: { ...box.env, ...env } })).workItem
      .title;
  const found = [
    await titleFrom("suite/deep/er", {}),
    await titleFrom("meta", {}),
    await titleFrom("user", {}, box.path("meta")),
    await titleFrom("user", { DEV_NEXUS_PROJECT_ROOT: box.root }),
    await titleFrom("user", {}, "suite"),
  ];
  assert.deepEqual(found, Array(5).fill("The one store"));
  assert.match(await box.refused("project_not_found", "status", { cwd: box.path("user") }), /dev-nexus init/);
  await box.refused("project_not_found", "status", "mistyped");
});

test("a key in the wrong block is told where it belongs", async (box) => {
  box.project({ budget: {}, automation: { maxStalledRuns: 2, timeoutMs: 5 } });
  const { stderr } = await box.run("work-item", "list");
  assert.match(stderr, /key budget \(did you mean automation\.budget\?\)/);
  assert.match(stderr, /did you mean automation\.agent\.relaunch\.maxStalledRuns\?/);
  assert.match(
    stderr,
    /did you mean automation\.verification\.timeoutMs or automation\.executor\.timeoutMs or automation\.agent\.timeoutMs\?/,
  );
});

test("a state file may not be another one, or the config", async (box) => {
  for (
    const [automation, message] of [
      [{ ledger: { path: "dev-nexus.project.json" } }, /ledger\.path .* is also the config itself/],
      [
        { lock: { path: "notes.md" }, target: { statePath: "./notes.md" } },
        /statePath .* is also automation\.lock\.path/,
      ],
    ]
  ) await assert.rejects(parse(box, { automation }), message);
});

test("a fault in the list of components is said once, without the list", async (box) => {
  await assert.rejects(parse(box, { components: [] }), /: components must not be empty, but is \[\]\.$/);
  const twins = [component("a"), component("b", { role: "primary" })];
  await assert.rejects(parse(box, { components: twins }), /role primary, but has a and b\.$/);
});

test("broken JSON is located without being quoted, since it may hold a secret", async (box) => {
  box.project();
  for (const text of ['{\n"a": sk-SECRET}', '{\n"a":1"SECRET": 2}']) {
    box.write(CONFIG, text);
    const message = await box.refused("invalid_json", "status");
    assert.match(message, /line 2: not valid JSON .* in column 6\)/);
    assert.doesNotMatch(message, /SECRET/);
  }
  box.write(CONFIG, "{\n<<<<<<< HEAD\n}");
  assert.match(await box.refused("invalid_json", "status"), /Resolve the merge conflict/);
});

Deno.test("a text that a schema wraps in a list is quoted whole", () => {
  const schema = z.object({ status: z.preprocess((one) => [one], z.array(z.enum(["todo", "done"]))) });
  assert.match(check(schema, { status: "open" }).problems[0].text, /but is "open"/);
});
