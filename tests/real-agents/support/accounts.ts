import { join } from "node:path";

const KEY = "made-up-key";
const allOn = (...names) => Object.fromEntries(names.map((name) => [name, "1"]));

/** Dollars for a million tokens, as the scripted model's price list tells OpenCode. */
export const OPENCODE_PRICES = { input: 2, output: 10 };

/** What a user would have set up: each program pointed at a model, here with all its other traffic turned off. */
const ACCOUNTS = {
  codex(box, url) {
    box.env.SCRIPTED_API_KEY = KEY;
    return box.write(
      "user/.codex/config.toml",
      `check_for_update_on_startup = false
model_provider = "scripted"
analytics.enabled = false
feedback.enabled = false
otel.exporter = "none"
otel.metrics_exporter = "none"

[sandbox_workspace_write]
exclude_slash_tmp = true
exclude_tmpdir_env_var = true
writable_roots = ["${box.env.TMPDIR}"]

[model_providers.scripted]
name = "scripted"
base_url = "${url}/v1"
env_key = "SCRIPTED_API_KEY"
wire_api = "responses"
`,
    );
  },
  claude(box, url) {
    Object.assign(
      box.env,
      { ANTHROPIC_BASE_URL: url, ANTHROPIC_API_KEY: KEY },
      allOn("CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC", "DISABLE_TELEMETRY"),
      allOn("DISABLE_AUTOUPDATER", "DISABLE_ERROR_REPORTING"),
    );
    return box.write("user/.claude/settings.json", "{}\n");
  },
  opencode(box, url) {
    const features = ["AUTOUPDATE", "MODELS_FETCH", "LSP_DOWNLOAD", "DEFAULT_PLUGINS"];
    Object.assign(box.env, allOn(...features.map((name) => `OPENCODE_DISABLE_${name}`)));
    const scripted = {
      npm: "@ai-sdk/openai-compatible",
      options: { baseURL: `${url}/v1`, apiKey: KEY },
      models: {
        // Under the Agent Client Protocol, it reports a cost only for a model whose context size it knows.
        priced: { cost: OPENCODE_PRICES, limit: { context: 200_000, output: 32_000 } },
        unpriced: { variants: { low: { reasoningEffort: "low" } } },
      },
    };
    const config = { share: "disabled", model: "scripted/priced", provider: { scripted } };
    return box.write(
      "user/.config/opencode/opencode.json",
      JSON.stringify({ $schema: "https://opencode.ai/config.json", ...config }),
    );
  },
  gemini(box, url) {
    Object.assign(box.env, { GEMINI_API_KEY: KEY, GOOGLE_GEMINI_BASE_URL: url });
    return box.write(
      "user/.gemini/settings.json",
      JSON.stringify({
        general: { enableAutoUpdate: false, enableAutoUpdateNotification: false },
        // Without a model, one more request would choose it.
        model: { name: "gemini-2.5-pro" },
        privacy: { usageStatisticsEnabled: false },
        security: { auth: { selectedType: "gemini-api-key" } },
      }),
    );
  },
  copilot(box, url) {
    Object.assign(box.env, {
      COPILOT_OFFLINE: "true",
      COPILOT_PROVIDER_BASE_URL: `${url}/v1`,
      COPILOT_PROVIDER_API_KEY: KEY,
      COPILOT_MODEL: "scripted",
    });
    return box.write("user/.copilot/settings.json", "{}\n");
  },
};

/** Puts the installed copy on the sandbox's PATH, logged in to `model`. Returns the user's global config file. */
export function giveAgent(box, agent, programs, model) {
  Deno.symlinkSync(programs[agent], join(box.env.PATH, agent));
  return ACCOUNTS[agent](box, model.url);
}
