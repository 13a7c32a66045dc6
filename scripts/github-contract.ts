// Writes the part of GitHub's OpenAPI document that the fakes of checks and logs are validated against.
// `@octokit/openapi` unpacks to 400 MB, so it is fetched here and is no dependency.
import $ from "dax";
import { join } from "node:path";

const PACKAGE = "@octokit/openapi@24.0.0";
const DOCUMENT = "package/generated/api.github.com.json";
const TARGET = join(import.meta.dirname!, "../tests/support/services/github-checks.openapi.json");
const PATHS = [
  "/actions/runs",
  "/actions/runs/{run_id}/jobs",
  "/actions/jobs/{job_id}/logs",
  "/issues/{issue_number}/events",
  "/check-runs/{check_run_id}",
  "/check-runs/{check_run_id}/annotations",
].map((path) => `/repos/{owner}/{repo}${path}`);
const PROSE = /^(description|summary|title|examples?|externalDocs|tags|x-.*)$/;

type Node = Record<string, unknown>;

const folder = await Deno.makeTempDir();
try {
  const archive = await $`npm pack --silent ${PACKAGE}`.cwd(folder).text();
  await $`tar -xzf ${archive} ${DOCUMENT} package/LICENSE`.cwd(folder);
  const source = JSON.parse(await Deno.readTextFile(join(folder, DOCUMENT)));
  const components: Record<string, Node> = {};

  /** Drops prose and copies what is referred to. The keys of `properties` are names, even one like `title`. */
  const cut = (value: unknown, hasNames = false): unknown => {
    if (Array.isArray(value)) return value.map((each) => cut(each));
    if (!value || typeof value !== "object") return value;
    const node: Node = Object.fromEntries(
      Object.entries(value).filter(([key]) => hasNames || !PROSE.test(key))
        .map(([key, each]) => [key, cut(each, !hasNames && key === "properties")]),
    );
    const [, , kind, name] = typeof node.$ref === "string" ? node.$ref.split("/") : [];
    if (name && !(components[kind] ??= {})[name]) {
      components[kind][name] = {};
      components[kind][name] = cut(source.components[kind][name]);
    }
    // Ajv takes `nullable` only beside a type, and does not apply it to an enum.
    if (hasNames || !node.nullable) return node;
    if (Array.isArray(node.enum)) node.enum = [...new Set([...node.enum, null])];
    return node.type ? node : { anyOf: [{ ...node, nullable: undefined }, { type: "null" }] };
  };

  const paths = Object.fromEntries(PATHS.map((path) => [path, { get: cut(source.paths[path].get) }]));
  const info = { source: PACKAGE, license: await Deno.readTextFile(join(folder, "package/LICENSE")) };
  await Deno.writeTextFile(TARGET, `${JSON.stringify({ info, paths, components })}\n`);
} finally {
  await Deno.remove(folder, { recursive: true });
}
