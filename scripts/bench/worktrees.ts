import { type Figure, Scratch } from "../measure.ts";
import { type Build, type Builds, timesOf } from "./support/builds.ts";

const FILES = 5000;
const WORKTREES = 50;
const ROUNDS = 11;

const fileAt = (index: number): string => `src/part-${index % 50}/file-${index}.txt`;

export default async function measure(builds: Builds): Promise<Figure[]> {
  using scratch = new Scratch();
  const git = (folder: string, ...args: string[]) => scratch.run(["git", ...args], folder);
  const nexus = async ({ name, program }: Build, ...args: string[]) =>
    JSON.parse(await scratch.run([...program, ...args, "--json"], name));
  for (const { name } of builds) {
    for (let index = 0; index < FILES; index++) scratch.write(`${name}/${fileAt(index)}`, `file ${index}\n`);
    await scratch.project(name, { worktreesRoot: `projectParent:${name}-worktrees` });
    // A second project on the same repository, which also gives each worktree two agents' skills and MCP config.
    const agentTargets = [{ agent: "codex" }, { agent: "claude" }];
    const repo = { kind: "git", defaultBranch: "main", sourceRoot: `projectParent:${name}` };
    await scratch.project(`${name}-agents`, { repo, skills: { agentTargets }, mcp: { agentTargets } });
  }

  const folders = { ours: [] as string[], release: [] as string[] };
  async function prepare(build: Build): Promise<void> {
    const { worktree } = await nexus(build, "worktree", "prepare", "--topic", "work");
    folders[build.name].push(scratch.folder.relative(worktree.worktreePath));
  }
  const prepareWithAgents = (build: Build) =>
    nexus(build, "worktree", "prepare", `${scratch.folder.join(`${build.name}-agents`)}`, "--topic", "agents");
  let added = 0;
  const add = () => git("ours", "worktree", "add", "--quiet", "-b", `plain-${++added}`, `../plain/${added}`);
  const [prepared, plainMs] = await timesOf(builds, prepare, { rounds: ROUNDS, beside: [add] });
  const [withAgents] = await timesOf(builds, prepareWithAgents, { rounds: ROUNDS });

  const list = (build: Build) => nexus(build, "worktree", "list");
  for (const build of builds) {
    // Every branch is both ahead and behind, and every fifth has an edit.
    while (folders[build.name].length < WORKTREES) await prepare(build);
    for (const [index, folder] of folders[build.name].entries()) {
      scratch.write(`${folder}/${fileAt(index)}`, "changed\n");
      await git(folder, "commit", "--quiet", "--all", "--message", "Work");
      if (index % 5 === 0) scratch.write(`${folder}/${fileAt(index)}`, "not committed\n");
    }
    scratch.write(`${build.name}/${fileAt(FILES - 1)}`, "moved on\n");
    await git(build.name, "commit", "--quiet", "--all", "--message", "Move on");
    const rows: { ahead: number; behind: number }[] = (await list(build)).worktrees;
    if (rows.filter(({ ahead, behind }) => ahead === 1 && behind === 1).length !== WORKTREES) {
      throw new Error("The list is wrong.");
    }
  }
  const statusIn = async (folders: string[]) => {
    for (const folder of folders) await git(folder, "status");
  };
  // This refreshes each index, which a list may not do. The timed calls do the same for our worktrees.
  await statusIn(folders.release);
  const [listed, statusMs] = await timesOf(builds, list, { rounds: 7, beside: [() => statusIn(folders.ours)] });

  const against = (ours: number, theirs: number) => `${Math.round(ours)} ms against ${Math.round(theirs)} ms`;
  // The time to write so many files varies with what the disk is doing.
  const tolerance = 0.25;
  return [
    { what: `prepare, ${FILES} files`, ...prepared, tolerance },
    { what: "prepare, with two agents' files", ...withAgents, tolerance },
    {
      what: "prepare, beyond git worktree add",
      value: Math.max(0, prepared.value - plainMs),
      unit: "ms",
      atMost: 200,
      dependsOnMachine: true,
      detail: against(prepared.value, plainMs),
    },
    {
      what: `list of ${WORKTREES}, to git status in each`,
      value: listed.value / statusMs,
      release: listed.release / statusMs,
      noise: listed.noise,
      unit: "×",
      atMost: 1,
      dependsOnMachine: true,
      detail: against(listed.value, statusMs),
    },
  ];
}
