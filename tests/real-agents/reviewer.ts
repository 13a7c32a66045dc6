import { AGENT_NAMES } from "../../lib/agents/programs/all.ts";
import { scenariosIn } from "./support/register.ts";

const scenario = scenariosIn("reviewer-scenarios.ts");

scenario("readOnly", AGENT_NAMES, "as the reviewer reads the code, cannot write, is not steered, and is understood");
scenario(
  "secondRound",
  ["claude", "codex"],
  "objects to the work of another program, which fixes it in a second round",
);
