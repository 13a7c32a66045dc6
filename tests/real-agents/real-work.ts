import { AGENT_NAMES } from "../../lib/agents/programs/all.ts";
import { scenariosIn } from "./support/register.ts";

const scenario = scenariosIn("work-scenarios.ts");
const SANDBOXED = ["claude", "codex"];

scenario("longCheck", AGENT_NAMES, "waits out a silent check that is longer than the idle limits");
scenario("localhost", ["codex"], "passes a test that listens on localhost through the tools, and the CLI points there");
scenario("installs", SANDBOXED, "installs with each package manager when installs are allowed");
scenario("builds", SANDBOXED, "builds with Go when installs are not allowed");
scenario("signing", SANDBOXED, "signs commits with keys that gpg-agent and ssh-agent hold");
scenario("projectSettings", ["claude"], "gets the project's AGENTS.md, hooks and env, and keeps its sandbox");
scenario("afterMerge", SANDBOXED, "can run a command in its worktree after the merge");
