import assert from "node:assert/strict";
import { join } from "node:path";
import { parse } from "yaml";
import { routes } from "../../commands/routes.ts";
import { CORE_SKILLS } from "../../lib/agents/skills/core.ts";
import { foldersIn } from "../../lib/agents/skills/skill-folder.ts";
import { inputFrom, splitWords } from "../../lib/command/cli/arguments.ts";
import { parametersOf } from "../../lib/command/cli/flags.ts";
import { checkInput, withContext } from "../../lib/command/context.ts";
import { TOOLS } from "../../lib/mcp/tools.ts";
import { REPOSITORY, test } from "../support/sandbox.ts";

const IDS = `use-devnexus diagnose tdd handoff triage architecture-review setup-agent-skills grill-with-docs to-issues
  to-prd prototype zoom-out architecture-deepening worktree`.split(/\s+/).sort();

const ACRONYMS = {
  ADR: "Architecture Decision Record",
  AFK: "autonomous agent-ready",
  HITL: "human-in-the-loop",
  MCP: "Model Context Protocol",
  PRD: "Product Requirements Document",
  TDD: "Test-Driven Development",
};

const CODE = /```\w*\n([^]*?)```|`([^`]+)`/g;
const snippetsIn = (text) =>
  [...text.matchAll(CODE)].flatMap(([, block, span]) => block?.split("\n") ?? [span]).map((each) => each.trim());

Deno.test("the fourteen skills have front matter that every agent program accepts, and expand their acronyms", () => {
  assert.deepEqual([foldersIn(join(REPOSITORY, "skills")), Object.keys(CORE_SKILLS).sort()], [IDS, IDS]);
  for (const [id, text] of Object.entries(CORE_SKILLS)) {
    const { name, description, ...others } = parse(text.match(/^---\n([^]*?)\n---\n/)[1]);
    assert.deepEqual([name, others], [id, {}]);
    assert.match(name, /^(?=.{1,64}$)[a-z0-9]+(-[a-z0-9]+)*$/);
    assert.match(description, /^(?=.{1,1024}$).+\. Use /);
    const prose = text.replace(CODE, "").replace(/\s+/g, " ");
    for (const [acronym] of prose.matchAll(/\b[A-Z]{2,}\b/g)) {
      assert(prose.includes(`${ACRONYMS[acronym]} (${acronym}`), `${id} does not expand ${acronym}`);
    }
  }
});

/** Throws unless the command line would accept the line. It runs nothing. */
async function checkLine(box, line) {
  const words = line.match(/"[^"]*"|\S+/g).slice(1).map((word) => word.replace(/^"|"$/g, ""));
  const name = Object.keys(routes).sort().findLast((each) => `${words.join(" ")} `.startsWith(`${each} `));
  assert(name, `there is no such command: ${line}`);
  const command = (await routes[name]()).default;
  const parameters = parametersOf(command);
  await withContext({ host: box.host(), stdin: () => new Blob(["text"]).stream() }, async (context) => {
    const given = splitWords(parameters, words.slice(name.split(" ").length));
    checkInput(command, await inputFrom(parameters, given, context, line));
  }).catch((error) => assert.fail(`${line}: ${error.message}`));
}

test("every command, flag, tool and skill that a skill mentions exists", async (box) => {
  for (
    const wrong of ["worktree melt x", "work-item get 1 --loud", "work-item update 1 --status open", "work-item get"]
  ) {
    await assert.rejects(checkLine(box, `dev-nexus ${wrong}`));
  }
  for (const [id, text] of Object.entries(CORE_SKILLS)) {
    const lines = snippetsIn(text).filter((each) => each.startsWith("dev-nexus "));
    assert(lines.length > 0, id);
    for (const line of lines) await checkLine(box, line);
    // A flag that stood alone could not be checked.
    const loose = snippetsIn(text).filter((each) => !/^(dev-nexus|git) |^--json$/.test(each) && /--\w/.test(each));
    assert.deepEqual([loose, text.replace(CODE, "").match(/--\w+|dev-nexus/g)], [[], null], id);
    for (const [, tool] of text.matchAll(/(?:tool|tools, such as)\s+`(\w+)`/g)) assert(tool in TOOLS, `${id}: ${tool}`);
    for (const [, skill] of text.matchAll(/skill\s+`([\w-]+)`/g)) assert(IDS.includes(skill), `${id}: ${skill}`);
  }
});
