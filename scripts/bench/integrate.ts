import { type Figure, Scratch } from "../measure.ts";
import { type Build, type Builds, timesOf } from "./support/builds.ts";

const FILES = 5000;
const BRANCHES = 20;

export default async function measure(builds: Builds): Promise<Figure[]> {
  using scratch = new Scratch();
  const integrate = ({ name, program }: Build) =>
    scratch.run([...program, "coordination", "integrate", "--json"], name);
  for (const build of builds) {
    await makeProject(scratch, build);
    const { suggestedOrder } = JSON.parse(await integrate(build)).plan;
    if (suggestedOrder.length !== BRANCHES) throw new Error(`Only ${suggestedOrder.length} branches merge cleanly.`);
  }
  const [times] = await timesOf(builds, integrate, { rounds: 7 });
  const detail = `${FILES} files; all ${BRANCHES * (BRANCHES - 1) / 2} pairs are tried`;
  return [{ what: `integrate of ${BRANCHES} branches`, ...times, atMost: 2000, dependsOnMachine: true, detail }];
}

/** Every branch starts at another commit and edits one shared file, so that no pair is spared its trial merge. */
async function makeProject(scratch: Scratch, { name, program }: Build): Promise<void> {
  const fileAt = (index: number) => `${name}/src/part-${index % 50}/file-${index}.txt`;
  const shared = (edited?: number, by?: number) =>
    Array.from({ length: 200 }, (_, line) => line === edited ? `by ${by}\n` : `line ${line}\n`).join("");
  for (let index = 0; index < FILES; index++) scratch.write(fileAt(index), `file ${index}\n`);
  scratch.write(`${name}/shared.txt`, shared());
  await scratch.project(name);
  const git = (...args: string[]) => scratch.run(["git", ...args], name);
  const nexus = (...args: string[]) => scratch.run([...program, ...args], name);

  for (let branch = 1; branch <= BRANCHES; branch++) {
    await git("switch", "--quiet", "--create", `work-${branch}`);
    for (let edit = 0; edit < 5; edit++) scratch.write(fileAt(branch * 100 + edit), `by ${branch}\n`);
    scratch.write(`${name}/shared.txt`, shared(branch * 8, branch));
    await git("commit", "--quiet", "--all", "--message", `Work ${branch}`);
    await nexus("work-item", "create", "--title", `Work ${branch}`);
    await nexus("coordination", "handoff", `local-${branch}`, "--status", "ready");
    await git("switch", "--quiet", "main");
    scratch.write(fileAt(4000 + branch), "moved on\n");
    await git("commit", "--quiet", "--all", "--message", "Move on");
  }
}
