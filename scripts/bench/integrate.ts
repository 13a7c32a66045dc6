import { type Figure, medianTimes, PROGRAM, Scratch } from "../measure.ts";

const FILES = 5000;
const BRANCHES = 20;

/** Every branch starts at another commit and edits one shared file, so that no pair is spared its trial merge. */
export default async function measure(): Promise<Figure[]> {
  using scratch = new Scratch();
  const fileAt = (index: number) => `repo/src/part-${index % 50}/file-${index}.txt`;
  const shared = (edited?: number, by?: number) =>
    Array.from({ length: 200 }, (_, line) => line === edited ? `by ${by}\n` : `line ${line}\n`).join("");
  for (let index = 0; index < FILES; index++) scratch.write(fileAt(index), `file ${index}\n`);
  scratch.write("repo/shared.txt", shared());
  await scratch.project("repo");
  const git = (...args: string[]) => scratch.run(["git", ...args], "repo");
  const nexus = (...args: string[]) => scratch.run([...PROGRAM, ...args], "repo");

  for (let branch = 1; branch <= BRANCHES; branch++) {
    await git("switch", "--quiet", "--create", `work-${branch}`);
    for (let edit = 0; edit < 5; edit++) scratch.write(fileAt(branch * 100 + edit), `by ${branch}\n`);
    scratch.write("repo/shared.txt", shared(branch * 8, branch));
    await git("commit", "--quiet", "--all", "--message", `Work ${branch}`);
    await nexus("work-item", "create", "--title", `Work ${branch}`);
    await nexus("coordination", "handoff", `local-${branch}`, "--status", "ready");
    await git("switch", "--quiet", "main");
    scratch.write(fileAt(4000 + branch), "moved on\n");
    await git("commit", "--quiet", "--all", "--message", "Move on");
  }

  const integrate = () => nexus("coordination", "integrate", "--json");
  const { suggestedOrder } = JSON.parse(await integrate()).plan;
  if (suggestedOrder.length !== BRANCHES) throw new Error(`Only ${suggestedOrder.length} branches merge cleanly.`);
  const [ms] = await medianTimes([integrate], 5);
  const detail = `${FILES} files; all ${BRANCHES * (BRANCHES - 1) / 2} pairs are tried`;
  return [{ what: `integrate of ${BRANCHES} branches`, value: ms, unit: "ms", atMost: 2000, detail }];
}
