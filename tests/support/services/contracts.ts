import { join } from "node:path";

/** A folder with the vendors' OpenAPI documents. Without it, nothing is validated against them. */
export const CONTRACTS = Deno.env.get("DEV_NEXUS_CONTRACTS");

/** Returns `test`, or without the documents a replacement that reports the test as ignored and says why. */
export function withContracts(test) {
  return CONTRACTS ? test : (name, body) => Deno.test.ignore(`${name} (needs DEV_NEXUS_CONTRACTS)`, body);
}

const loaded = new Map();

function once(name, load) {
  if (!loaded.has(name)) loaded.set(name, load(JSON.parse(Deno.readTextFileSync(join(CONTRACTS, name)))));
  return loaded.get(name);
}

async function newAjv(options = {}) {
  const { Ajv } = await import("ajv");
  return new Ajv({ strict: false, validateFormats: false, validateSchema: false, ...options });
}

/** `/a/{id}` as a pattern with the named group `id`. */
export function pathPattern(template) {
  return new RegExp(`^${template.replace(/\{(\w+)\}/g, "(?<$1>[^/]+)")}$`);
}

/** Adds the routes of checks and logs, which `deno task github-contract` takes from `@octokit/openapi`. */
function withChecks(document) {
  const { paths, components } = JSON.parse(
    Deno.readTextFileSync(join(import.meta.dirname, "github-checks.openapi.json")),
  );
  for (const kind in components) document.components[kind] = { ...components[kind], ...document.components[kind] };
  return { ...document, paths: { ...paths, ...document.paths } };
}

export function loadContract(name) {
  return once(
    `${name}.openapi.json`,
    async (document) =>
      new Contract(
        name === "github" ? withChecks(document) : document,
        await newAjv(),
        await newAjv({ coerceTypes: "array" }),
      ),
  );
}

/** What is wrong with a document in Atlassian's format, if anything. */
export async function adfProblems(document) {
  const validate = await once("adf.schema.json", async ({ $schema: _, ...schema }) => (await newAjv()).compile(schema));
  return validate(document) ? [] : [`invalid ADF: ${JSON.stringify(document).slice(0, 600)}`];
}

class Contract {
  #validators = new Map();

  constructor(readonly document, readonly ajv, readonly coercingAjv) {
    for (const each of [ajv, coercingAjv]) each.addSchema({ components: document.components }, "contract");
    // A fixed segment goes before a variable one: issues/comments/{id} is not issues/{number}/….
    this.paths = Object.keys(document.paths).sort((a, b) => a.split("{").length - b.split("{").length)
      .map((template) => ({ template, pattern: pathPattern(template) }));
  }

  #resolved(node) {
    return node?.$ref
      ? this.#resolved(node.$ref.split("/").slice(1).reduce((at, key) => at[key], this.document))
      : node;
  }

  #problems(what, schema, value, ajv = this.ajv) {
    if (!schema) return [];
    if (!this.#validators.has(schema)) {
      const rooted = JSON.parse(JSON.stringify(schema).replaceAll('"#/components/', '"contract#/components/'));
      this.#validators.set(schema, ajv.compile({ type: "object", properties: { value: rooted } }));
    }
    const validate = this.#validators.get(schema);
    return validate({ value }) ? [] : [`${what}: ${ajv.errorsText(validate.errors)}`];
  }

  /** The schemas mostly allow any key, which would let a misspelt one through. */
  #unknownKeys(what, schema, value) {
    const { properties, items } = this.#resolved(schema) ?? {};
    if (Array.isArray(value)) {
      return items ? value.slice(0, 3).flatMap((each) => this.#unknownKeys(what, items, each)) : [];
    }
    return Object.keys(properties && value || {}).filter((key) => !(key in properties))
      .map((key) => `${what} has the unknown key ${key}`);
  }

  /** What is wrong with a request and the reply to it. */
  problems({ method, path, query, body }, reply) {
    const found = this.paths.find(({ template, pattern }) =>
      pattern.test(path) && this.document.paths[template][method.toLowerCase()]
    );
    if (!found) return ["the contract has no such route"];
    const operation = this.document.paths[found.template][method.toLowerCase()];
    const parameters = (operation.parameters ?? []).map((each) => this.#resolved(each));
    const jsonOf = (node) => this.#resolved(node)?.content?.["application/json"]?.schema;

    const problems = Object.entries(query).flatMap(([name, value]) => {
      const known = parameters.find((each) => each.in === "query" && each.name === name.replace(/\[\]$/, ""));
      return known ? this.#problems(name, known.schema, value, this.coercingAjv) : [`unknown query name ${name}`];
    });
    if (body !== undefined || this.#resolved(operation.requestBody)?.required) {
      const schema = jsonOf(operation.requestBody);
      if (!schema) problems.push("the route takes no body");
      problems.push(...this.#problems("request", schema, body), ...this.#unknownKeys("request", schema, body));
    }
    // The documents list only some of the errors that a route can give.
    if (reply.status < 300 && !operation.responses[reply.status]) problems.push(`unknown status ${reply.status}`);
    const schema = reply.body === undefined ? undefined : jsonOf(operation.responses[reply.status]);
    problems.push(...this.#problems("reply", schema, reply.body));
    if (reply.status < 300) problems.push(...this.#unknownKeys("reply", schema, reply.body));
    return problems;
  }
}
