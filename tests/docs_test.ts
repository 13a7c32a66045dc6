import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";
import { routes } from "../commands/routes.ts";
import { ATTENTION_KINDS } from "../lib/reports/attention/entry.ts";
import { exists } from "../lib/system/files/files.ts";
import { REFERENCE_FOLDER, referencePages } from "../scripts/reference.ts";
import { reports } from "./support/agents.ts";
import { REPOSITORY, test } from "./support/sandbox.ts";

const read = (path) => Deno.readTextFileSync(join(REPOSITORY, path));
const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  ...[...Deno.readDirSync(join(REPOSITORY, "docs"))].flatMap(({ name }) => name.endsWith(".md") ? `docs/${name}` : []),
];

/** The lines of the first shell block under a heading. */
const blockUnder = (page, heading) => read(page).split(`# ${heading}\n`)[1].match(/```sh\n([^]*?)```/)[1];

const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")
  );

async function runScript(box, script) {
  const { code, stdout, stderr } = await box.start(["sh", "-ec", script]).ended;
  assert.equal(code, 0, stderr + stdout);
  return stdout;
}

Deno.test("the reference is up to date (if not, run: deno task reference)", async () => {
  for (const [name, text] of Object.entries(await referencePages())) {
    assert.equal(Deno.readTextFileSync(join(REFERENCE_FOLDER, name)), text, name);
  }
});

test("the JSON Schema accepts what init writes, and refuses a misspelt key", async (box) => {
  const isValid = new Ajv2020({ strict: false }).compile(JSON.parse(read("docs/reference/project.schema.json")));
  const config = box.readJson((await box.ok("init", box.repository("app"), "--agent", "codex")).projectConfigPath);
  assert.deepEqual([isValid(config), isValid({ ...config, automaton: {} })], [true, false]);
});

Deno.test("links lead somewhere, the README lists every page, and commands that are named exist", () => {
  for (const page of PAGES) {
    for (const [, target, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)) {
      const path = target ? join(dirname(page), target) : page;
      assert(exists(join(REPOSITORY, path)), `${page} links to ${target}`);
      assert(!anchor || anchorsOf(path).includes(anchor), `${page} links to ${target}#${anchor}`);
    }
    for (const [, words] of read(page).matchAll(/(?:^|`)dev-nexus ([a-z][a-z -]*)/gm)) {
      assert(
        Object.keys(routes).some((name) => `${words} `.startsWith(`${name} `) || name.startsWith(words)),
        `${page}: ${words}`,
      );
    }
    assert(page === "README.md" || read("README.md").includes(`](${page})`), `the README lacks ${page}`);
  }
});

Deno.test("the flags and config keys that the manual names exist", () => {
  const [commands, config] = ["commands", "config"].map((name) => read(`docs/reference/${name}.md`));
  for (const page of PAGES) {
    const text = read(page).replace(/^(git|gh|deno|scoped)\b.*|^ *(\$ )?(git|diff) .*|`deno [^`]*`/gm, "");
    for (const [flag] of text.matchAll(/(?<=[ `])--[a-z][a-z-]+/g)) {
      assert(new RegExp(`\`${flag}[ \`…]`).test(commands), `${page}: ${flag}`);
    }
    for (
      const [, key] of text.matchAll(
        /`((?:automation|agent|backoff|budget|lock|publication|review|safety|setup|skills|target|verification)\.[\w.]+)`/g,
      )
    ) {
      assert(new RegExp(`[.\`]${key}[.[\`]`).test(config), `${page}: ${key}`);
    }
  }
});

Deno.test("troubleshooting covers each kind of attention, and the manual stays under 18,000 words", () => {
  const kinds = [...read("docs/troubleshooting.md").matchAll(/^\| `(\w+)`/gm)].map(([, kind]) => kind);
  assert.deepEqual(kinds, ATTENTION_KINDS);
  const words = PAGES.flatMap((page) => read(page).match(/\S+/g)).length;
  assert(words < 18_000, `${words} words`);
});

Deno.test("the README's first commands are tasks, and all name the Deno of the npm package", () => {
  const [{ tasks, version }, npm] = ["deno.json", "package.json"].map((name) => JSON.parse(read(name)));
  const named = [...read("README.md").matchAll(/^npx -y deno@(\S+) task (\S+)/gm)];
  assert.deepEqual(
    named.map(([, deno, task]) => [deno, task, task in tasks]),
    ["demo", "test", "install"].map((task) => [npm.optionalDependencies.deno, task, true]),
  );
  assert.equal(npm.version, version);
});

test("the README's way to a working agent works, with a stand-in for the agent program", async (box) => {
  box.install();
  box.write("bin/claude", `#!/bin/sh\ndev-nexus work-item update local-1 --status done\n${reports()}\n`, 0o755);
  box.repository("user/my-app");
  // Installing is what .ci/installs tries.
  const output = await runScript(box, blockUnder("README.md", "Put an agent to work").replace(/^npx .*/m, ""));
  assert.match(output, /Stopped after 1 run \(no_work\)/);
});

test("the agent contract's example is a working agent", async (box) => {
  box.cwd = box.repository("app");
  await box.ok("init");
  await box.ok("automation", "enqueue", "--title", "Work");
  const { runs } = await box.ok(
    "run",
    "--command",
    `sh ${box.write("agent.sh", blockUnder("docs/agent-contract.md", "A whole agent"))}`,
  );
  assert.deepEqual(runs.map(({ run }) => run.evidence.commits[0].state), ["landed"]);
  const steps = (await box.run("status")).stdout.match(/git -C .*/g);
  assert.match(await runScript(box, steps.join("\n")), /^\+local-1$/m, "status says how to review and merge it");
  assert.equal(box.read("app/local-1.txt"), "local-1\n");
});

test("the recipe for narrow permissions works", async (box) => {
  box.project({ automation: { mode: "agent_launch" } });
  Deno.symlinkSync(Deno.execPath(), box.path("bin/deno"));
  const { denoDir } = JSON.parse(
    new TextDecoder().decode(new Deno.Command(Deno.execPath(), { args: ["info", "--json"] }).outputSync().stdout),
  );
  Object.assign(box.env, { DENO_DIR: denoDir, CHECKOUT: REPOSITORY });
  const output = await runScript(box, blockUnder("docs/trust.md", "Narrower permissions"));
  assert.match(output, /Created local-1[^]*1 eligible item[^]*Accept tabs/);
});
