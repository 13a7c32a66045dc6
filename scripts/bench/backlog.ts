import { type Figure, msOf, peakMemoryMb, Scratch } from "../measure.ts";
import { type Build, type Builds, ofEach, timesEmpty, timesOf } from "./support/builds.ts";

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

export default async function measure(builds: Builds): Promise<Figure[]> {
  using scratch = new Scratch();
  const figures: Figure[] = [];
  for (const count of [1000, 100_000]) {
    const folderOf = ({ name }: Build) => `${name}-${count}`;
    const file = scratch.write("items.jsonl", itemLines(count));
    const seconds = await ofEach(builds, async (build) => {
      await scratch.project(folderOf(build), {
        automation: { mode: "agent_launch", selector: { statuses: ["ready"] } },
      });
      return await msOf(() => scratch.run([...build.program, "work-item", "import", file], folderOf(build))) / 1000;
    });
    if (count > 1000) {
      const goal = { atMost: 10, dependsOnMachine: true, tolerance: 0.3 };
      figures.push({ what: `import of ${count} items`, ...seconds, unit: "s", ...goal });
    }

    const commands = {
      create: ["work-item", "create", "--title", "One more"],
      get: ["work-item", "get", `local-${count / 2}`],
      "list --search": ["work-item", "list", "--search", "zeppelin"],
      "eligible-work": ["automation", "eligible-work"],
      status: ["status"],
      add: ["add", "One more"],
    };
    let peak = { value: 0, release: 0 };
    for (const [what, args] of Object.entries(commands)) {
      const wordsOf = ({ name, program }: Build) => [
        ...program,
        ...what === "add" && name === "release" ? ["automation", "enqueue", "--title", "One more"] : args,
        "--json",
      ];
      const [times, empty] = await timesOf(builds, (build) => scratch.run(wordsOf(build), folderOf(build)), {
        beside: [() => scratch.emptyScript()],
      });
      const atMost = what === "status" ? undefined : 3;
      figures.push({ what: `${what}, ${count} items`, ...timesEmpty(times, empty), atMost, atMostTimesRelease: 0.8 });
      const memory = await ofEach(builds, (build) => peakMemoryMb(scratch, wordsOf(build), folderOf(build)));
      peak = { value: Math.max(peak.value, memory.value), release: Math.max(peak.release, memory.release) };
    }
    figures.push({ what: `peak memory of these, ${count} items`, ...peak, unit: "MB", atMost: 150 });
  }
  return figures;
}
