import { type Figure, medianTimes, msOf, PROGRAM, Scratch } from "../measure.ts";

const MANY = 200;
const ACCEPTED = 20;

/** Each change is landed by `worktree merge`, and edits a file that the default branch then edits elsewhere. */
async function projectWith(scratch: Scratch, folder: string, count: number): Promise<void> {
  const nexus = (...args: string[]) => scratch.run([...PROGRAM, ...args], folder);
  const lines = Array.from({ length: MANY * 4 + 8 }, (_, line) => `line ${line}\n`);
  const original = lines.join("");
  scratch.write(`${folder}/shared.txt`, original);
  await scratch.project(folder, {
    automation: {
      publication: { strategy: "local_only", targetBranch: "dev-nexus/work" },
      verification: { focusedCommands: [`echo >> '${scratch.folder.join(`${folder}-checks`)}'`] },
    },
  });
  for (let index = 1; index <= count; index++) {
    await nexus("work-item", "create", "--title", `Change ${index}`);
    const prepared = await nexus("worktree", "prepare", "--work-item", `local-${index}`, "--json");
    const { worktreePath } = JSON.parse(prepared).worktree;
    lines[index * 4] = `change ${index}\n`;
    Deno.writeTextFileSync(`${worktreePath}/shared.txt`, lines.join(""));
    Deno.writeTextFileSync(`${worktreePath}/file-${index}.txt`, `${index}\n`);
    await scratch.run(["git", "-C", worktreePath, "add", "--all"], folder);
    await scratch.run(["git", "-C", worktreePath, "commit", "--quiet", "--message", `Change ${index}`], folder);
    await nexus("worktree", "merge", `local-${index}`);
  }
  scratch.write(`${folder}/shared.txt`, `${original}by the user\n`);
  await scratch.run(["git", "commit", "--quiet", "--message", "Move on", "shared.txt"], folder);
}

export default async function measure(): Promise<Figure[]> {
  using scratch = new Scratch();
  await projectWith(scratch, "one", 1);
  await projectWith(scratch, "many", MANY);
  const review = (folder: string, ...args: string[]) => scratch.run([...PROGRAM, "review", ...args, "--json"], folder);
  const { length } = JSON.parse(await review("many", "list")).changes;
  if (length !== MANY) throw new Error(`${length} changes are pending.`);
  const [one, many] = await medianTimes([() => review("one", "list"), () => review("many", "list")], 11);

  const checks = scratch.write("many-checks", "");
  const ids = Array.from({ length: ACCEPTED }, (_, index) => `local-${2 * index + 2}`);
  const acceptMs = await msOf(() => review("many", "accept", ...ids));
  return [{
    what: `review list of ${MANY} changes, beyond that of one`,
    value: many - one,
    unit: "ms",
    atMost: 500,
    dependsOnMachine: true,
    detail: `${Math.round(many)} ms against ${Math.round(one)} ms`,
  }, {
    what: `checks run to accept ${ACCEPTED} changes`,
    value: Deno.readTextFileSync(checks).length,
    unit: "",
    atMost: 1,
    atLeast: 1,
    detail: `copying their commits took ${Math.round(acceptMs)} ms in all`,
  }];
}
