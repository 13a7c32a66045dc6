import { scenariosIn } from "./support/register.ts";

const scenario = scenariosIn("parallel-scenarios.ts");

scenario("night", ["claude"], "and codex work through one backlog at the same time, with the config that init wrote");
scenario("crowd", ["claude", "codex", "claude,codex"], "starts every shell command of four runs in two launchers");
scenario("crowdInRepository", ["claude"], "does so with worktrees inside the repository too");
