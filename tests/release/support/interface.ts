// Lists what a build offers to programs, as plain lines that can be compared between builds.

import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { sdkClient } from "../../mcp/sdk-client.ts";
import { spawnDashboard } from "../../support/dashboard.ts";
import { postTo } from "./answers.ts";
import { sourceFiles } from "./source-files.ts";

const RUNS_ALONE = /if \(import\.meta\.main\)/;
const ENTRY_POINTS = ["main.ts", "mcp.ts", "mod.ts", "bin/dev-nexus.js"];

const read = ({ checkout }, path) => Deno.readTextFileSync(join(checkout, path));

/** The names of the commands, hidden ones included. */
export function commandNames({ checkout }) {
  return sourceFiles(checkout, ["commands"], RUNS_ALONE).map((path) => path.slice(9, -3).replaceAll("/", " "));
}

async function commandLine(box, name) {
  const { code, stdout } = await box.run(...name.split(" "), "--help");
  const usage = stdout.match(new RegExp(`^ +dev-nexus ${name} (.*)\\[flags\\]$`, "m"))?.[1];
  if (code !== 0 || usage === undefined) return { offered: [], required: [] };
  const [positionals, ...requiredFlags] = usage.split("--").map((part) => part.split(" ").filter(Boolean));
  const offered = [name, ...positionals.map((word, at) => `${name}: argument ${at + 1} ${word.replace(/[[\]]/g, "")}`)];
  for (const [, flag, value, repeats] of stdout.matchAll(/^ +(--[a-z-]+)(?: ([A-Z_]+))?(…)? {2}/gm)) {
    offered.push(`${name} ${flag}${value ? " VALUE" : ""}`, ...repeats ? [`${name} ${flag} repeats`] : []);
    if (value !== "NAME") continue;
    const { candidates } = await box.ok("complete", "--line", `dev-nexus ${name} ${flag} `);
    offered.push(...candidates.map((choice) => `${name} ${flag} = ${choice}`));
  }
  const required = [...positionals.filter((word) => word[0] !== "["), ...requiredFlags.map(([flag]) => `--${flag}`)];
  return { offered, required: required.map((word) => [name, word]) };
}

/** Adds each key of a JSON Schema with its types and choices, and each required key with the object that needs it. */
function addSchema(lines, schema, path) {
  const forms = schema.anyOf ?? schema.oneOf ?? [];
  for (const form of forms) {
    const mark = forms.length > 1 && Object.values(form.properties ?? {}).find((key) => "const" in key)?.const;
    addSchema(lines, form, mark ? `${path}(${mark})` : path);
  }
  const choices = schema.enum ?? ("const" in schema ? [schema.const] : []);
  lines.offered.push(path, ...[schema.type ?? []].flat().map((type) => `${path}: ${type}`));
  lines.offered.push(...choices.map((choice) => `${path} = ${choice}`));
  lines.required.push(...(schema.required ?? []).map((key) => [path, key]));
  if (schema.items) addSchema(lines, schema.items, `${path}[]`);
  for (const [key, child] of Object.entries(schema.properties ?? {})) addSchema(lines, child, `${path}.${key}`);
}

/** The page's routes, and the fields that each of its calls takes. */
const PAGES = ["/", "/now", "/board", "/history", "/worktrees", "/page.js", "/page.css", "/icon.svg"];
const CALL_FIELDS = ("componentId status search limit id hours totalsOnly runId verdict workItemId since until lines " +
  "reason requestId responseStatus responseSummary requestedChanges").split(" ");

async function dashboardLines(box, build) {
  await using dashboard = await spawnDashboard(box, [], build.command);
  const offered = [];
  for (const path of PAGES) {
    const response = await fetch(new URL(path, dashboard.url));
    if (response.ok) offered.push(`GET ${path} ${response.headers.get("content-type").split(";")[0]}`);
    await response.body.cancel();
  }
  for (const name of commandNames(build)) {
    const route = `/api/${name.replaceAll(" ", "/")}`;
    // The dashboard refuses the first field that it does not take, so with `unknownField` last no command runs.
    const takes = async (input) => {
      const { error } = await (await postTo(dashboard, route, { ...input, unknownField: 1 })).json();
      return error.includes("unknownField");
    };
    if (!await takes({})) continue;
    offered.push(`POST ${route}`);
    for (const field of CALL_FIELDS) if (await takes({ [field]: 1 })) offered.push(`POST ${route} ${field}`);
  }
  return offered;
}

/**
 * Each part returns `offered` lines, which must never disappear. Some also return `required` pairs of an owner and an
 * input that it needs, which must never appear for an old owner.
 */
export const INTERFACE_PARTS = {
  async commands(box, build) {
    const all = [];
    for (const name of commandNames(build)) all.push(await commandLine(box, name));
    return { offered: all.flatMap(({ offered }) => offered), required: all.flatMap(({ required }) => required) };
  },

  async mcp(box, build) {
    const lines = { offered: [], required: [] };
    for (const set of ["all", "core"]) {
      await using client = await sdkClient(box, [...build.command, "mcp-stdio", "--tools", set]);
      for (const { name, inputSchema } of (await client.listTools()).tools) {
        set === "all" ? addSchema(lines, inputSchema, name) : lines.offered.push(`${name} is a core tool`);
      }
    }
    return lines;
  },

  dashboard: async (box, build) => ({ offered: await dashboardLines(box, build) }),

  /** Another test keeps the reference equal to the schemas. */
  config(_box, build) {
    const lines = { offered: [], required: [] };
    addSchema(lines, JSON.parse(read(build, "docs/reference/project.schema.json")), "project");
    const home = read(build, "docs/reference/config.md").split("## dev-nexus.home.json")[1];
    for (const [, key, type] of home.matchAll(/^\| `(.*?)` \|(.*?)\|/gm)) {
      lines.offered.push(
        `home.${key}`,
        ...[...type.matchAll(/`(.*?)`/g)].map(([, choice]) => `home.${key} = ${choice}`),
      );
    }
    return lines;
  },

  async exports(_box, build) {
    const values = Object.entries(await importLibrary(build)).map(([name, value]) => `${name}: ${typeof value}`);
    // Types do not exist at run time, so their names come from the export lists.
    const lists = [...read(build, "mod.ts").matchAll(/^export (?:type )?\{([^}]*)\}/gm)];
    return { offered: [...values, ...lists.flatMap(([, list]) => list.match(/\w+(?=\s*(,|$))/g))] };
  },

  files(_box, build) {
    for (const path of ENTRY_POINTS) assert(read(build, path), path);
    const sets = Object.keys(JSON.parse(read(build, "deno.json")).permissions).map((name) => `permission set ${name}`);
    return { offered: [...ENTRY_POINTS, ...sourceFiles(build.checkout, ["commands"], RUNS_ALONE), ...sets] };
  },
};

export function importLibrary({ checkout }) {
  return import(pathToFileURL(join(checkout, "mod.ts")).href);
}

/** What would break a program that was written against `pinned`. */
export function breakingChanges(pinned, current) {
  const [offered, wasOffered] = [new Set(current.offered), new Set(pinned.offered)];
  const wasRequired = new Set((pinned.required ?? []).map(String));
  return [
    ...pinned.offered.filter((line) => !offered.has(line)).map((line) => `gone: ${line}`),
    ...(current.required ?? []).filter((pair) => wasOffered.has(pair[0]) && !wasRequired.has(String(pair)))
      .map(([owner, input]) => `now required: ${input} of ${owner}`),
  ];
}
