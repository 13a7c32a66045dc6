import assert from "node:assert/strict";
import { join } from "node:path";
import { exists } from "../../../lib/system/files.ts";

const PLATFORM = `linux-${Deno.build.arch === "aarch64" ? "arm64" : "x64"}`;

const PACKAGES = {
  codex: { name: "@openai/codex", version: "0.177.3", file: "bin/codex.js" },
  claude: { name: `@anthropic-ai/claude-code-${PLATFORM}`, version: "2.1.352", file: "claude" },
  opencode: { name: `opencode-${PLATFORM}`, version: "1.19.5", file: "bin/opencode" },
};

/** Installs the pinned programs once, without running any code of theirs, and returns the path of each. */
export async function installPrograms() {
  const packages = Object.values(PACKAGES);
  const caches = Deno.env.get("XDG_CACHE_HOME") ?? join(Deno.env.get("HOME"), ".cache");
  const folder = join(caches, "dev-nexus-test-agents", packages.map(({ version }) => version).join("_"));
  const finished = join(folder, "installed");
  if (!exists(finished)) {
    Deno.mkdirSync(folder, { recursive: true });
    const wanted = packages.map(({ name, version }) => `${name}@${version}`);
    const args = ["install", "--ignore-scripts", "--no-audit", "--no-fund", "--prefix", folder, ...wanted];
    const { success, stderr } = await new Deno.Command("npm", { args }).output();
    assert(success, `npm could not install the agent programs: ${new TextDecoder().decode(stderr)}`);
    Deno.writeTextFileSync(finished, "");
  }
  return Object.fromEntries(
    Object.entries(PACKAGES).map(([agent, { name, file }]) => [agent, join(folder, "node_modules", name, file)]),
  );
}
