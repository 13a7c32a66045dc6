import { type Figure, medianTimes, PROGRAM, Scratch } from "../measure.ts";

const FILES = 5000;
const WORKTREES = 50;
const ROUNDS = 15;

export default async function measure(): Promise<Figure[]> {
  using scratch = new Scratch();
  const fileAt = (index: number) => `src/part-${index % 50}/file-${index}.txt`;
  for (let index = 0; index < FILES; index++) scratch.write(`repo/${fileAt(index)}`, `file ${index}\n`);
  await scratch.project("repo", { worktreesRoot: "projectParent:ours" });
  const git = (folder: string, ...args: string[]) => scratch.run(["git", ...args], folder);
  const nexus = async (...args: string[]) => JSON.parse(await scratch.run([...PROGRAM, ...args, "--json"], "repo"));

  const folders: string[] = [];
  const prepare = async () => {
    const { worktree } = await nexus("worktree", "prepare", "--topic", "work");
    folders.push(scratch.folder.relative(worktree.worktreePath));
  };
  const add = () =>
    git("repo", "worktree", "add", "--quiet", "-b", `plain-${folders.length}`, `../plain/${folders.length}`);
  // A second project on the same repository, which also gives each worktree two agents' skills and MCP config.
  const agentTargets = [{ agent: "codex" }, { agent: "claude" }];
  const repo = { kind: "git", defaultBranch: "main", sourceRoot: "projectParent:repo" };
  const withAgents = await scratch.project("agents", { repo, skills: { agentTargets }, mcp: { agentTargets } });
  const prepareWithAgents = () => nexus("worktree", "prepare", withAgents, "--topic", "agents");
  const [ourMs, plainMs, agentsMs] = await medianTimes([prepare, add, prepareWithAgents], ROUNDS);

  // Every branch is both ahead and behind, and every fifth has an edit.
  while (folders.length < WORKTREES) await prepare();
  for (const [index, folder] of folders.entries()) {
    scratch.write(`${folder}/${fileAt(index)}`, "changed\n");
    await git(folder, "commit", "--quiet", "--all", "--message", "Work");
    if (index % 5 === 0) scratch.write(`${folder}/${fileAt(index)}`, "not committed\n");
  }
  scratch.write(`repo/${fileAt(FILES - 1)}`, "moved on\n");
  await git("repo", "commit", "--quiet", "--all", "--message", "Move on");

  const list = () => nexus("worktree", "list");
  const rows: { ahead: number; behind: number }[] = (await list()).worktrees;
  if (rows.filter(({ ahead, behind }) => ahead === 1 && behind === 1).length !== WORKTREES) {
    throw new Error("The list is wrong.");
  }
  const statusInEach = async () => {
    for (const folder of folders) await git(folder, "status");
  };
  const [listMs, statusMs] = await medianTimes([list, statusInEach], 9);
  const against = (ours: number, theirs: number) =>
    `${Math.round(ours)} ms against ${Math.round(theirs)} ms; ${FILES} files`;
  return [
    {
      what: "prepare, beyond git worktree add",
      value: Math.max(0, ourMs - plainMs),
      unit: "ms",
      atMost: 200,
      detail: against(ourMs, plainMs),
    },
    {
      what: "the same, with two agents' files",
      value: Math.max(0, agentsMs - plainMs),
      unit: "ms",
      detail: against(agentsMs, plainMs),
    },
    {
      what: `list of ${WORKTREES}, to git status in each`,
      value: listMs / statusMs,
      unit: "×",
      atMost: 1,
      detail: against(listMs, statusMs),
    },
  ];
}
