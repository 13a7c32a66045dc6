import { type Figure, medianTimes, Scratch } from "../measure.ts";
import type { Build, Builds } from "./support/builds.ts";

const ITEMS = 5000;
const WARM_UP = 50;
const CALLS = 500;

/** Times the built servers from a client's side: from writing the request to having read the whole answer. */
export default async function measure(builds: Builds): Promise<Figure[]> {
  using scratch = new Scratch();
  await using ours = await startServer(scratch, builds[0]);
  await using release = await startServer(scratch, builds[1]);
  const sizeOf = async ({ request }: typeof ours) =>
    new TextEncoder().encode(await request("tools/list")).length / 1000;
  const sizes = { value: await sizeOf(ours), release: await sizeOf(release) };
  await medianTimes([ours.getNextItem, release.getNextItem], WARM_UP);
  const [value, releaseMs] = await medianTimes([ours.getNextItem, release.getNextItem], CALLS);
  const detail = `median of ${CALLS} calls; ${ITEMS} items; the config that init writes`;
  return [
    { what: "warm work_item_get", value, release: releaseMs, unit: "ms", atMost: 3, dependsOnMachine: true, detail },
    { what: "tools/list", ...sizes, unit: "KB", atMost: 15 },
  ];
}

async function startServer(scratch: Scratch, { name, program }: Build) {
  const cwd = await scratch.project(name);
  Deno.removeSync(`${cwd}/dev-nexus.project.json`);
  scratch.write(`${name}/package.json`, '{"scripts": {"test": "true"}}');
  await scratch.run([...program, "init", "--agent", "claude"], name);
  const items = Array.from(
    { length: ITEMS },
    (_, index) => ({ title: `Item ${index}`, description: "Do it. ".repeat(300) }),
  );
  await scratch.run([...program, "work-item", "import", scratch.write("items.json", JSON.stringify(items))], name);

  const [deno, ...args] = [...program, "mcp-stdio"];
  const server = new Deno.Command(deno, {
    args,
    cwd,
    env: scratch.env,
    clearEnv: true,
    stdin: "piped",
    stdout: "piped",
  })
    .spawn();
  const [writer, reader] = [server.stdin.getWriter(), server.stdout.pipeThrough(new TextDecoderStream()).getReader()];
  async function request(method: string, params: object = {}): Promise<string> {
    await writer.write(new TextEncoder().encode(`${JSON.stringify({ jsonrpc: "2.0", id: 1, method, params })}\n`));
    let line = "";
    while (!line.endsWith("\n")) {
      const { value, done } = await reader.read();
      if (done) throw new Error(`The server ended without answering ${method}.`);
      line += value;
    }
    return line;
  }

  let calls = 0;
  return {
    request,
    async getNextItem(): Promise<void> {
      const index = calls++ * 7919 % ITEMS;
      const answer = await request("tools/call", { name: "work_item_get", arguments: { id: `local-${index + 1}` } });
      if (!answer.includes(`\\"Item ${index}\\"`)) throw new Error(`Not the item that was asked for: ${answer}`);
    },
    async [Symbol.asyncDispose](): Promise<void> {
      await writer.close();
      await server.status;
    },
  };
}
