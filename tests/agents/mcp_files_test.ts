import assert from "node:assert/strict";
import fc from "fast-check";
import { parse as parseJsonc } from "jsonc-parser";
import { parse as parseToml } from "smol-toml";
import { SERVER_VARIABLES } from "../../lib/agents/mcp-config/command.ts";
import { mcpTargetsOf, serverNamesIn } from "../../lib/agents/mcp-config/entries.ts";
import { MCP_FORMATS, withServer } from "../../lib/agents/mcp-config/formats.ts";
import { loadProject } from "../../lib/project/project.ts";
import { encodeText } from "../../lib/system/text/encoding.ts";
import { parseJson } from "../../lib/system/text/json.ts";
import { sdkClient } from "../mcp/sdk-client.ts";
import { test } from "../support/sandbox.ts";

const AGENTS = ["codex", "claude", "opencode"];
const FILES = [".codex/config.toml", ".mcp.json", "opencode.json"];
const targets = (more = {}) => ({ mcp: { agentTargets: AGENTS.map((agent) => ({ agent })), ...more } });
const refresh = (box, ...args) => box.json("project", "mcp", "refresh", ...args);
const statusesOf = ({ agentTargets }) => agentTargets.map(({ configStatus }) => configStatus);
const plain = (value) => JSON.parse(JSON.stringify(value));
const install = (box, path = "bin/dev-nexus") => box.write(path, "#!/bin/sh\n", 0o755);

/** The words that each agent program would start, by a parser that is not the one that wrote them. */
function commandsIn(box, folder) {
  const [codex, claude, opencode] = FILES.map((file) => box.read(`${folder}/${file}`));
  const wordsOf = ({ command, args }) => [command, ...args];
  return [
    wordsOf(parseToml(codex).mcp_servers.dev_nexus),
    wordsOf(parseJsonc(claude).mcpServers.dev_nexus),
    parseJsonc(opencode).mcp.dev_nexus.command,
  ];
}

test("without dev-nexus on PATH, the files start a server that finds the project, also from a worktree", async (box) => {
  box.project();
  await box.item("First");
  const { worktreePath } = (await box.ok("worktree", "prepare", "--work-item", "local-1")).worktree;
  const { worktrees } = await refresh(box, ...AGENTS.flatMap((agent) => ["--agent", agent]));
  assert.deepEqual(worktrees.map((each) => each.worktreePath), [worktreePath]);
  for (const folder of [box.root, worktreePath]) {
    const [words, ...others] = commandsIn(box, folder);
    assert.deepEqual(others, [words, words]);
    await using client = await sdkClient(box, words, folder);
    assert.equal((await client.call("work_item_get", { id: "local-1" })).workItem.title, "First");
    assert.equal(box.git(folder, "status", "--porcelain", "--", ...FILES), "");
  }
});

test("the plain name is used only if a later agent will find this program by it", async (box) => {
  box.project();
  const commandWith = async (folder, host = {}) =>
    (await refresh(box, { env: { ...box.env, PATH: `${box.path(folder)}:${box.env.PATH}` }, ...host })).agentTargets
      .map(({ agent, command }) => `${agent} ${command}`).join();
  for (const folder of ["suite/.git/dev-nexus/bin", "old/node_modules/.bin", "installed"]) {
    install(box, `${folder}/dev-nexus`);
    assert.equal(await commandWith(folder), `codex ${folder === "installed" ? "dev-nexus" : Deno.execPath()}`);
  }
  box.configure({ mcp: { sourceControl: "source" } });
  assert.equal(await commandWith("installed", { platform: "windows" }), "codex dev-nexus.cmd");
});

test("files for source control hold no path of this machine, and show in Git even if they were hidden", async (box) => {
  box.project(targets());
  await refresh(box);
  assert(box.read("suite/.mcp.json").includes(Deno.execPath()));
  box.configure(targets({ sourceControl: "source" }));
  const { capabilityGaps, exitCode } = await refresh(box);
  assert.deepEqual(commandsIn(box, "suite"), Array(3).fill(["dev-nexus", "mcp-stdio"]));
  assert.deepEqual([exitCode, capabilityGaps.map(({ id }) => id)], [0, Array(3).fill("command-not-on-path")]);
  assert.equal(
    box.git("suite", "status", "--porcelain", "-uall", "--", ...FILES),
    FILES.map((f) => `?? ${f}`).join("\n"),
  );

  // A worktree of the same repository shares its exclusions.
  await box.ok("worktree", "prepare", "--project-meta", "--topic", "notes");
  assert.deepEqual(statusesOf((await refresh(box)).worktrees[0]), Array(3).fill("tracked"));
  assert.match(box.git("suite", "status", "--porcelain"), /\.mcp\.json/);
});

test("a tracked file is left alone by init, and edited portably by a refresh", async (box) => {
  box.project(targets());
  box.commit("suite", ".mcp.json", '{"mcpServers": {"other": {"command": "x"}}}\n');
  box.commit("suite", ".gitignore", "!opencode.json\n");
  const { code, stderr } = await box.run("init");
  assert.match(stderr, /Git would show a change to .*\.mcp\.json.*project mcp refresh/);
  assert.deepEqual([code, box.git("suite", "status", "--porcelain")], [0, "?? dev-nexus.project.json"]);
  assert(box.exists("suite/.codex/config.toml"));

  await refresh(box);
  assert.deepEqual(commandsIn(box, "suite").map(([command]) => command), [Deno.execPath(), "dev-nexus", "dev-nexus"]);
  assert.deepEqual(box.readJson("suite/.mcp.json").mcpServers.other, { command: "x" });
});

const TOML_FORMS = {
  "no entry": '# keep 1\nmodel = "m" # keep 2\n\n[mcp_servers.other]\ncommand = "x"',
  "bare": '[mcp_servers.dev_nexus] # keep 1\ncommand = "old" # keep 2\nrequired = true\n\n[[after]]\nx = 1\n',
  "quoted": `[ "mcp_servers" . 'dev_nexus' ]\n  'command' = 'C:\\old'\n  args = [ # keep 1\n "a", # keep 2\n ]\n`,
  "empty table": "[mcp_servers.dev_nexus]\n[other]\ncommand = 1\n",
  "inline": '[mcp_servers]\ndev_nexus = { command = "old", env = { A = "}" } } # keep 1\nother = { command = "x" }\n',
  "empty inline": "mcp_servers.dev_nexus = {}\n",
  "in an inline parent": 'mcp_servers = { other = { command = "x" } }\n[tui]\n',
  "dotted": 'mcp_servers.dev_nexus.required = true # keep 1\nmodel = "m"\n[tui]\nx = 1\n',
  "dotted under the parent": "[mcp_servers]\ndev_nexus.env.A = 'b'\nother.command = 'x'\n",
  "dotted neighbour": "mcp_servers.other.command = 'x'\n",
  "sub-table":
    `[mcp_servers.dev_nexus]\nargs = []\nenv_vars = ["MINE"]\n[mcp_servers.dev_nexus.env]\nP = 'C:\\Users\\n'\n`,
  "sub-table alone": "[mcp_servers.dev_nexus.env]\nA = 'b' # keep 1\n",
  "a header inside text": 'note = """\n[mcp_servers.dev_nexus]\ncommand = "text"\n"""\n',
};

Deno.test("in every form of TOML, only our keys change, whatever their values hold", async () => {
  const word = fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom("C:\\new\\u0041\\dev-nexus.cmd", "$& \x7f'\"#"));
  for (const [form, unixText] of Object.entries(TOML_FORMS)) {
    const property = fc.asyncProperty(
      word,
      fc.array(word),
      fc.constantFrom("\n", "\r\n"),
      async (command, args, end) => {
        const text = unixText.replaceAll("\n", end);
        const edit = (text) =>
          withServer(text, form, MCP_FORMATS.get("codex"), { serverName: "dev_nexus", command, args });
        const edited = await edit(text);
        const expected = plain(parseToml(text));
        const servers = expected.mcp_servers ??= {};
        servers.dev_nexus = { env_vars: SERVER_VARIABLES, tool_timeout_sec: 7200, ...servers.dev_nexus, command, args };
        assert.deepEqual(plain(parseToml(edited)), expected, form);
        assert.deepEqual(edited.match(/# keep \d/g), text.match(/# keep \d/g), form);
        assert.doesNotMatch(edited, end === "\n" ? /\r/ : /[^\r]\n/, form);
        assert.equal(await edit(edited), edited, form);
      },
    );
    await fc.assert(property, { seed: 5, numRuns: 12 });
  }
});

Deno.test("in JSON of any layout, adding our entry takes no character away, and comments stay where they are", async () => {
  const edit = (text) =>
    withServer(text, "file", MCP_FORMATS.get("claude"), { serverName: "dev_nexus", command: "C:\\new", args: ["a"] });
  const tokens = ["{", '"mcpServers"', ":", "{", '"other"', ":", "{", '"url"', ":", '"http://x/*"', "}", "}", "}"];
  const gap = fc.constantFrom("", " ", "\n", "\n\t", " // c,\n  ", " /* c */", "/* a\n b */");
  const layout = fc.array(gap, { minLength: tokens.length, maxLength: tokens.length });
  const property = fc.asyncProperty(layout, fc.constantFrom("", ",", "\n,"), async (gaps, comma) => {
    const text = tokens.map((token, index) => token + gaps[index] + (index === 10 ? comma : "")).join("");
    const edited = await edit(text);
    const servers = { other: { url: "http://x/*" }, dev_nexus: { command: "C:\\new", args: ["a"] } };
    assert.deepEqual(await parseJson(edited, "edited").then(plain), { mcpServers: servers });
    let found = 0;
    for (const character of edited) if (character === text[found]) found++;
    assert.equal(found, text.length, edited);
  });
  await fc.assert(property, { seed: 5, numRuns: 300 });
  assert.equal(
    await edit('{\n  "mcpServers": {\n    "other": {} // mine\n  }\n}\n'),
    '{\n  "mcpServers": {\n    "other": {}, // mine\n    "dev_nexus": {\n      "command": "C:\\\\new",\n      "args": [\n        "a"\n      ]\n    }\n  }\n}\n',
  );
});

test("users' files keep their comments, keys, encoding, mode and links, and a second refresh changes no byte", async (box) => {
  const command = "C:\\Program Files\\new\\dev-nexus.cmd";
  box.project(targets({ command, serverName: "my.nexus" }));
  const claude =
    '{\r\n\t// mine\r\n\t"mcpServers": {\r\n\t\t"my.nexus": { "args": [ // old\r\n"a"], "env": { "A": "b" } },\r\n\t},\r\n}\r\n';
  box.write("suite/real.json", encodeText(claude, { name: "utf-16le", bom: true }), 0o600);
  Deno.symlinkSync("real.json", box.path("suite/.mcp.json"));
  box.write("suite/opencode.json", '{ "model": "m", "mcp": { "my.nexus": { "enabled": false, "timeout": 9 } } }');
  box.write("suite/.codex/config.toml", '[mcp_servers."my.nexus"]\ndefault_tools_approval_mode = "prompt"\n');
  assert.deepEqual(statusesOf(await refresh(box)), Array(3).fill("materialized"));

  const bytes = () => FILES.map((file) => Deno.readFileSync(box.path("suite", file)));
  const first = bytes();
  const edited = new TextDecoder("utf-16le").decode(first[1]);
  assert.deepEqual(plain(parseJsonc(edited).mcpServers["my.nexus"]), { args: ["mcp-stdio"], env: { A: "b" }, command });
  assert.match(edited, /\r\n\t\/\/ mine\r\n[^]*\/\/ old/);
  assert(Deno.lstatSync(box.path("suite/.mcp.json")).isSymlink);
  assert.equal(Deno.statSync(box.path("suite/real.json")).mode & 0o777, 0o600);
  assert.deepEqual(box.readJson("suite/opencode.json"), {
    $schema: "https://opencode.ai/config.json",
    model: "m",
    mcp: { "my.nexus": { enabled: false, timeout: 9, type: "local", command: [command, "mcp-stdio"] } },
  });
  const codex = () => parseToml(box.read("suite/.codex/config.toml")).mcp_servers["my.nexus"];
  assert.deepEqual([codex().command, codex().default_tools_approval_mode], [command, "prompt"]);

  assert.deepEqual((await refresh(box)).agentTargets.map(({ changed }) => changed), [false, false, false]);
  assert.deepEqual(bytes(), first);
  box.configure(targets({ serverName: "my.nexus", defaultToolsApprovalMode: "approve" }));
  await refresh(box);
  assert.equal(codex().default_tools_approval_mode, "approve");
});

test("a file that cannot be edited is reported and left alone, and the others are still written", async (box) => {
  box.project(targets());
  const cases = [
    [".codex/config.toml", "a = 1\n[broken\n", /config\.toml, line \d: not valid TOML/],
    [".codex/config.toml", "[[mcp_servers]]\n", /mcp_servers is not a table/],
    [".codex/config.toml", "[mcp_servers.dev_nexus.command]\n", /not valid TOML/],
    [".mcp.json", '{\n"a": }', /\.mcp\.json, line 2: not valid JSON/],
    [".mcp.json", "[]", /the content is not a table/],
    ["opencode.json", '{"mcp": {"dev_nexus": true}}', /mcp\.dev_nexus is not a table/],
  ];
  for (const [file, text, message] of cases) {
    box.write(`suite/${file}`, text);
    const result = await refresh(box);
    assert.deepEqual(statusesOf(result), FILES.map((each) => each === file ? "failed" : "materialized"));
    assert.match(result.capabilityGaps[0].summary, message);
    assert.deepEqual([result.exitCode, box.read(`suite/${file}`)], [3, text]);
    Deno.removeSync(box.path("suite", file));
  }
});

test("manual, unsupported, disabled and escaping targets write nothing, and say what to do", async (box) => {
  box.project({
    mcp: {
      agentTargets: [
        { agent: "custom", configPath: "docs/mcp.md", configFormat: "manual", args: ["mcp-stdio", "--tools", "core"] },
        { agent: "codex", configFormat: "json" },
        { agent: "claude", configPath: "../outside.json" },
        { agent: "linked", provider: "claude", configPath: "away/mcp.json" },
        { agent: "opencode", enabled: false },
      ],
    },
  });
  install(box);
  Deno.symlinkSync(box.path("sources"), box.path("suite/away"));
  const result = await refresh(box);
  assert.deepEqual(statusesOf(result), ["manual", "unsupported", "failed", "failed"]);
  assert.deepEqual(result.capabilityGaps.map(({ id, severity }) => `${id} ${severity}`), [
    "manual-provider-config-required warning",
    "unsupported-provider-config blocked",
    "config-outside-root blocked",
    "config-outside-root blocked",
  ]);
  const written = ["suite/docs", "suite/.codex", "outside.json", "sources/mcp.json", "suite/opencode.json"];
  assert.deepEqual(written.filter((path) => box.exists(path)), []);
  const { code, stdout } = await box.run("project", "mcp", "refresh", "--agent", "custom", "--agent", "cluade");
  assert.equal(code, 0);
  assert.match(stdout, /named dev_nexus that runs \["dev-nexus","mcp-stdio","--tools","core"\][^]*Did you mean claude/);
});

test("the targets and the servers in their files can be read without writing", async (box) => {
  box.project({ mcp: { agentTargets: [...AGENTS, "custom"].map((agent) => ({ agent })) } });
  const facts = mcpTargetsOf(await loadProject(box.host(), box.root));
  assert.deepEqual(facts.map(({ configPath }) => configPath), [...FILES.map((file) => box.path("suite", file)), null]);
  assert.deepEqual(facts.map(({ gap }) => gap?.id ?? null), [null, null, null, "manual-provider-config-required"]);
  box.write("suite/.mcp.json", '{"mcpServers": {"other": {}}}');
  assert.deepEqual(await Promise.all(facts.map(serverNamesIn)), [[], ["other"], [], []]);
  await refresh(box);
  assert.deepEqual(await Promise.all(facts.map(serverNamesIn)), [
    ["dev_nexus"],
    ["other", "dev_nexus"],
    ["dev_nexus"],
    [],
  ]);
  box.write("suite/.codex/config.toml", "[");
  await assert.rejects(serverNamesIn(facts[0]), { code: "invalid_toml" });
});

test("an entry that would not start our server is reported, and not called written", async (box) => {
  box.project(targets());
  install(box);
  const gapsAfter = async (...texts) => {
    FILES.forEach((file, index) => box.write(`suite/${file}`, texts[index]));
    const result = await refresh(box);
    for (const [index, status] of statusesOf(result).entries()) {
      if (status === "failed") assert.equal(box.read(`suite/${FILES[index]}`), texts[index]);
    }
    return result.capabilityGaps.map(({ severity, summary }) =>
      `${severity} ${summary.match(/has a url|twice|enabled/)}`
    );
  };
  assert.deepEqual(
    await gapsAfter(
      '[mcp_servers.dev_nexus]\nurl = "https://mcp.invalid"\n',
      '{"mcpServers": {"dev_nexus": {"type": "http", "url": "https://mcp.invalid"}}}',
      '{"mcp": {"dev_nexus": {"type": "remote", "url": "https://mcp.invalid"}}}',
    ),
    Array(3).fill("blocked has a url"),
  );
  assert.deepEqual(
    await gapsAfter(
      "[mcp_servers.dev_nexus]\nenabled = false\n",
      '{"mcpServers": {"a": {}}, "mcpServers": {"b": {}}}',
      '{"mcp": {"dev_nexus": {"enabled": false}}}',
    ),
    ["warning enabled", "blocked twice", "warning enabled"],
  );
});
