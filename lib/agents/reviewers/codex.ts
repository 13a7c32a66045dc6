import { join } from "node:path";
import { exists, readText } from "../../system/files/files.ts";
import { LIMITS } from "../../system/limits.ts";
import { isRecord } from "../../system/text/json.ts";
import { tomlKey, tomlValue } from "../../system/text/toml-text.ts";
import { flag, textOf } from "../programs/program.ts";
import type { ReviewerProgram } from "./reviewer.ts";

/** Each of these acts outside the sandbox. */
const FEATURES_OFF = ["hooks", "plugins", "apps", "browser_use", "computer_use", "multi_agent", "image_generation"];

export const codexReviewer: ReviewerProgram = {
  async invocation({ profile, filesFolder, schema, inherited, userHome }) {
    const schemaFile = join(filesFolder, "answer-schema.json");
    const servers = await serverNamesIn(join(inherited.CODEX_HOME || join(userHome, ".codex"), "config.toml"));
    const settings = [
      'approval_policy="never"',
      'web_search="disabled"',
      "project_doc_max_bytes=0",
      ...FEATURES_OFF.map((name) => `features.${name}=false`),
      `mcp_servers={${servers.map((name) => `${tomlKey([name])}={enabled=false}`)}}`,
      ...profile.reasoning ? [`model_reasoning_effort=${tomlValue(profile.reasoning)}`] : [],
    ];
    return {
      files: { [schemaFile]: JSON.stringify(schema) },
      args: [
        // A command that one of the user's rules allows would run outside the sandbox.
        ...["exec", "--json", "--skip-git-repo-check", "--sandbox", "read-only", "--ignore-rules", "--ephemeral"],
        ...flag("--model", profile.model),
        ...settings.flatMap((setting) => ["-c", setting]),
        ...["--output-schema", schemaFile, "-"],
      ],
    };
  },

  answerIn({ type, item }) {
    if (type === "item.completed" && item?.type === "agent_message") return textOf(item.text);
    if (type === "turn.failed") return "";
  },
};

/** MCP servers run outside the sandbox, and no flag turns them all off. */
async function serverNamesIn(configFile: string): Promise<string[]> {
  if (!exists(configFile)) return [];
  const { parseToml } = await import("../../system/text/toml.ts");
  const config = parseToml(readText(configFile, LIMITS.configBytes), configFile);
  return isRecord(config) && isRecord(config.mcp_servers) ? Object.keys(config.mcp_servers) : [];
}
