import * as z from "zod";
import { defineCommand } from "../../lib/command/declaration.ts";
import { field, projectLocation } from "../../lib/command/fields.ts";
import { findProject } from "../../lib/project/discovery.ts";
import { installPackages } from "../../lib/project/plugins/npm-install.ts";
import { runAlone } from "../terminal.ts";

/**
 * While a package is missing or damaged, launches are blocked. The `outcome` is `ready` or `installed` when all are in
 * place. Otherwise it is `registry_delay`, `missing_version`, `network_failure`, `damaged_node_modules`,
 * `not_installed` or `install_failed`.
 */
const command = defineCommand({
  name: "setup packages",
  summary: "Install the project's npm tools, waiting for those that were just published",
  details:
    "They are listed in .dev-nexus/runtime/npm-tools/package.json. Installing needs safety.allowDependencyInstall.",
  example: "--wait-ms 300000",
  writes: true,
  input: { ...projectLocation, waitMs: field(z.int().min(0).default(120_000), "How long to wait for the registry") },
  run: async ({ waitMs, ...location }, { host }) =>
    installPackages(host, await findProject(host, location), { waitMs }),
  render: ({ outcome, summary, nextAction }, style) => [`${style.bold(outcome)}  ${summary}`, nextAction],
  failed: ({ nextAction }) => nextAction !== null,
});

export default command;
if (import.meta.main) await runAlone(command);
