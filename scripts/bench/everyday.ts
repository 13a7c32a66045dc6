import { type Figure, Scratch } from "../measure.ts";
import { type Build, type Builds, timesOf } from "./support/builds.ts";

const [ITEMS, LANDED] = [20, 3];
const GOAL = { atMostTimesRelease: 0.8 };

/** It lands a file with its test for the first item. */
const AGENT = `set -e
id=\${DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS%%,*}
dev-nexus work-item claim "$id"
cd "$(dev-nexus worktree prepare --work-item "$id" --json | sed -n 's/.*"worktreePath": *"\\([^"]*\\)".*/\\1/p' | head -n 1)"
echo done > "$id.txt"
echo "test -e $id.txt" > "tests/$id.sh"
git add -A
git commit -qm "Finish $id"
dev-nexus worktree merge "$PWD"
cd "$DEV_NEXUS_PROJECT_ROOT"
dev-nexus work-item update "$id" --status done
echo '{"status": "completed", "summary": "Done"}' > "$DEV_NEXUS_AGENT_RESULT_FILE"
`;

/** Each build has a project that its own `init` made, in which some changes wait on the work branch. */
export default async function measure(builds: Builds): Promise<Figure[]> {
  using scratch = new Scratch();
  // The gate looks for the profile's program, which is never started.
  Deno.chmodSync(scratch.write("bin/claude", "#!/bin/sh\nexit 1\n"), 0o755);
  Object.assign(scratch.env, { PATH: `${scratch.folder.join("bin")}:${scratch.env.PATH}` });
  for (const build of builds) await makeProject(scratch, build);

  async function time(what: string, args: string[], inRelease = args): Promise<Figure> {
    const job = ({ name, program }: Build) =>
      scratch.run([...program, ...name === "ours" ? args : inRelease, "--json"], name);
    return { what, ...(await timesOf(builds, job))[0] };
  }
  return [
    { ...await time("get", ["work-item", "get", `local-${ITEMS}`]), ...GOAL },
    {
      ...await time("get, of an item with a change", ["work-item", "get", "local-1"]),
      ...GOAL,
      detail: "the release shows no change",
    },
    { ...await time("list --search", ["work-item", "list", "--search", "work"]), ...GOAL },
    { ...await time("eligible-work", ["automation", "eligible-work"]), ...GOAL },
    { ...await time("status", ["status"]), ...GOAL },
    {
      ...await time("target-report", ["automation", "target-report"]),
      doesMore: { upTo: 1.2, since: "it reads the attention list, and the changes from Git" },
    },
    { ...await time("create", ["work-item", "create", "--title", "One more"]), ...GOAL },
    { ...await time("add", ["add", "One more"], ["automation", "enqueue", "--title", "One more"]), ...GOAL },
  ];
}

async function makeProject(scratch: Scratch, { name, program }: Build): Promise<void> {
  const nexus = (...args: string[]) => scratch.run([...program, ...args], name);
  scratch.write(`${name}/Makefile`, "test:\n\tfor t in tests/*.sh; do sh $$t || exit 1; done\n");
  scratch.write(`${name}/tests/start.sh`, "true\n");
  await scratch.commitAll(name);
  await nexus("init", "--agent", "claude");
  const items = scratch.write("items.jsonl", '{"title": "Work", "status": "ready"}\n'.repeat(ITEMS));
  await nexus("work-item", "import", items);
  await nexus("run", "--max-runs", `${LANDED}`, "--command", `sh '${scratch.write("agent.sh", AGENT)}'`);
  const { status, unmergedWork } = JSON.parse(await nexus("status", "--json"));
  if (status !== "ready" || unmergedWork[0]?.commitCount !== LANDED) {
    throw new Error(`The project of ${name} is not ready with ${LANDED} changes.`);
  }
}
