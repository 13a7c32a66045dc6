import { AGENT_NAMES } from "../../lib/agents/programs/all.ts";
import { scenariosIn } from "./support/register.ts";

const scenario = scenariosIn("scenarios.ts");

scenario("cycle", AGENT_NAMES, "goes from init to a landed commit, with its result and usage recorded");
scenario("profile", AGENT_NAMES, "takes the profile's model and reasoning, with worktrees inside the repository");
scenario("interrupt", AGENT_NAMES, "leaves nothing in the project when it is ended within a command");
scenario("login", AGENT_NAMES, "blocks the loop when its login is rejected");
scenario("budget", ["claude", "opencode"], "stops at the dollar ceiling");
scenario("silentWait", ["codex", "opencode"], "is ended while it waits out a limit");
scenario("fallBack", ["codex"], "and claude meet usage limits, opencode takes over, and they return");
scenario("spendingLimits", AGENT_NAMES, "cools down at each service's spending limit");
scenario(
  "trackerToken",
  ["copilot"],
  "finds no tracker's token under its usual names, which our server and commands get",
);
