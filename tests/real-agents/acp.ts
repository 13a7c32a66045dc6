import { scenariosIn } from "./support/register.ts";

const scenario = scenariosIn("scenarios.ts");
const AGENTS = ["gemini", "opencode-acp"];

scenario("acpCycle", AGENTS, "goes from init to a landed commit through the Agent Client Protocol");
scenario("acpRefusals", AGENTS, "is blocked by a rejected login, and cools down at a spending limit");
scenario("silentWait", ["opencode-acp"], "is ended while it waits out a limit");
