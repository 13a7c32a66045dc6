// The MCP server by itself: the same as `dev-nexus mcp-stdio`.

import command from "./commands/mcp-stdio.ts";
import { runAlone } from "./commands/terminal.ts";

await runAlone(command);
