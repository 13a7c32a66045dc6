import { type Figure, median, msOf, PROGRAM, Scratch } from "../measure.ts";

const ITEMS = 5000;
const WARM_UP = 50;
const CALLS = 500;

/** Times the built server from a client's side: from writing the request to having read the whole answer. */
export default async function measure(): Promise<Figure[]> {
  using scratch = new Scratch();
  const cwd = await scratch.project("repo");
  Deno.removeSync(`${cwd}/dev-nexus.project.json`);
  scratch.write("repo/package.json", '{"scripts": {"test": "true"}}');
  await scratch.run([...PROGRAM, "init", "--agent", "claude"], "repo");
  const items = Array.from(
    { length: ITEMS },
    (_, index) => ({ title: `Item ${index}`, description: "Do it. ".repeat(300) }),
  );
  await scratch.run([...PROGRAM, "work-item", "import", scratch.write("items.json", JSON.stringify(items))], "repo");

  const [program, ...args] = [...PROGRAM, "mcp-stdio"];
  const server = new Deno.Command(program, {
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

  const times: number[] = [];
  try {
    const listing = await request("tools/list");
    for (let call = -WARM_UP; call < CALLS; call++) {
      const index = (call + WARM_UP) * 7919 % ITEMS;
      const ms = await msOf(async () => {
        const answer = await request("tools/call", { name: "work_item_get", arguments: { id: `local-${index + 1}` } });
        if (!answer.includes(`\\"Item ${index}\\"`)) throw new Error(`Not the item that was asked for: ${answer}`);
      });
      if (call >= 0) times.push(ms);
    }
    const detail = `median of ${CALLS} calls; ${ITEMS} items; the config that init writes`;
    return [
      { what: "warm work_item_get", value: median(times), unit: "ms", atMost: 3, detail },
      { what: "tools/list", value: new TextEncoder().encode(listing).length / 1000, unit: "KB", atMost: 15 },
    ];
  } finally {
    await writer.close();
    await server.status;
  }
}
