import { type Figure, medianTimes, msOf, peakMemoryMb, PROGRAM, Scratch } from "../measure.ts";

const WORDS = "parser cache retry window login export schema timeout button index queue locale search upload".split(
  " ",
);

/** Items with a few lines of text, of which a third is ready and one holds the word that is searched for. */
export function itemLines(count: number): string {
  return Array.from({ length: count }, (_, n) => {
    const words = (length: number) =>
      Array.from({ length }, (_, at) => WORDS[(n * 7 + at * at + (n >> 4) * at) % WORDS.length]).join(" ");
    return JSON.stringify({
      title: `Edit ${words(4)} ${n}`,
      description: `${words(30)}${n === count - 10 ? " Zeppelin" : ""}`,
      status: ["ready", "todo", "done"][n % 3],
      priority: n % 5,
      labels: [WORDS[n % WORDS.length]],
    });
  }).join("\n");
}

export default async function measure(): Promise<Figure[]> {
  using scratch = new Scratch();
  const figures: Figure[] = [];
  for (const count of [1000, 100_000]) {
    const name = `items-${count}`;
    await scratch.project(name, { automation: { mode: "agent_launch", selector: { statuses: ["ready"] } } });
    const file = scratch.write(`${name}.jsonl`, itemLines(count));
    const importMs = await msOf(() => scratch.run([...PROGRAM, "work-item", "import", file], name));
    if (count > 1000) figures.push({ what: `import of ${count} items`, value: importMs / 1000, unit: "s", atMost: 10 });

    const commands = Object.entries({
      create: ["work-item", "create", "--title", "One more"],
      get: ["work-item", "get", `local-${count / 2}`],
      "list --search": ["work-item", "list", "--search", "zeppelin"],
      "eligible-work": ["automation", "eligible-work"],
    }).map(([what, args]) => ({ what: `${what}, ${count} items`, words: [...PROGRAM, ...args, "--json"] }));
    const [empty, ...times] = await medianTimes([
      () => scratch.emptyScript(),
      ...commands.map(({ words }) => () => scratch.run(words, name)),
    ]);
    for (const [index, { what, words }] of commands.entries()) {
      const detail = `${times[index].toFixed(0)} ms against ${empty.toFixed(0)} ms`;
      figures.push({ what, value: times[index] / empty, unit: "× empty", atMost: 3, detail });
      figures.push({ what: "  its memory", value: await peakMemoryMb(scratch, words, name), unit: "MB", atMost: 150 });
    }
  }
  return figures;
}
