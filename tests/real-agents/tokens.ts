import { scenariosIn } from "./support/register.ts";

const scenario = scenariosIn("token-scenarios.ts");

scenario("oneItem", ["claude"], "is sent under 8 KB more for one item's cycle, and has our tools without a search");
scenario("longBacklog", ["claude"], "is sent under 8 KB more with a backlog of many long items too");
