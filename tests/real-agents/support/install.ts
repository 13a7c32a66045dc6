import assert from "node:assert/strict";
import { join } from "node:path";
import { exists } from "../../../lib/system/files/files.ts";
import { onMachinePath } from "../../support/sandbox.ts";

const PLATFORM = `linux-${Deno.build.arch === "aarch64" ? "arm64" : "x64"}`;

const PACKAGES = {
  codex: { name: "@openai/codex", version: "0.177.3", file: "bin/codex.js" },
  claude: { name: `@anthropic-ai/claude-code-${PLATFORM}`, version: "2.1.352", file: "claude" },
  opencode: { name: `opencode-${PLATFORM}`, version: "1.19.5", file: "bin/opencode" },
};

const COPILOT = { copilot: { name: `@github/copilot-${PLATFORM}`, version: "1.0.102", file: "copilot" } };
const GEMINI = { gemini: { name: "@google/gemini-cli", version: "0.72.0", file: "bundle/gemini.js" } };

const PACKAGE_MANAGERS = {
  pnpm10: { name: "pnpm", version: "10.34.10", file: "bin/pnpm.cjs" },
  pnpm12: { name: `@pnpm/exe.${PLATFORM}`, version: "12.29.0", file: "pnpm" },
  yarn1: { name: "yarn", version: "1.22.22", file: "bin/yarn.js" },
  yarn4: { name: "@yarnpkg/cli-dist", version: "4.18.1", file: "bin/yarn.js" },
};

/** Returns the path of each agent program and of each package manager that the scenarios use. */
export async function installPrograms() {
  const cargoFolder = join(outputOf("rustc", "--print", "sysroot"), "bin");
  return {
    ...await installFromNpm(PACKAGES),
    ...await installFromNpm(COPILOT),
    ...await installFromNpm(GEMINI),
    ...await installFromNpm(PACKAGE_MANAGERS),
    ...Object.fromEntries(["npm", "go", "poetry"].map((name) => [name, onMachinePath(name)])),
    // The programs on PATH may be a version manager's shims, which need the real home folder.
    python3: outputOf("python3", "-c", "import sys; print(sys.executable)"),
    cargo: join(cargoFolder, "cargo"),
    rustc: join(cargoFolder, "rustc"),
  };
}

function outputOf(program, ...args) {
  const { success, stdout, stderr } = new Deno.Command(onMachinePath(program), { args }).outputSync();
  assert(success, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout).trim();
}

/** Installs the pinned packages once, without running any code of theirs, and returns the path of each program. */
async function installFromNpm(programs) {
  const packages = Object.values(programs);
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
    Object.entries(programs).map(([program, { name, file }]) => [program, join(folder, "node_modules", name, file)]),
  );
}
