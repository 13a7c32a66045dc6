import { scenariosIn } from "./support/register.ts";

const scenario = scenariosIn("parallel-scenarios.ts");

scenario("night", ["claude"], "and codex work through one backlog at the same time, with the config that init wrote");
