import { type Figure, msOf, PROGRAM, Scratch } from "../measure.ts";

const [ITEMS, AGENTS, AGENT_SECONDS, CHECK_SECONDS] = [24, 4, 10, 1];

/** It takes the first item that it can claim, waits as a model would, and lands a file with its test. */
const AGENT = `set -e
for id in $(echo "$DEV_NEXUS_ELIGIBLE_WORK_ITEM_IDS" | tr , ' '); do
  if dev-nexus work-item claim "$id" --json | grep -q '"claimed": *true'; then break; fi
done
cd "$(dev-nexus worktree prepare --work-item "$id" --json | sed -n 's/.*"worktreePath": *"\\([^"]*\\)".*/\\1/p' | head -n 1)"
sleep ${AGENT_SECONDS}
echo done > "$id.txt"
echo "test -e $id.txt" > "tests/$id.sh"
git add -A
git commit -qm "Finish $id"
dev-nexus worktree merge "$PWD"
echo '{"status": "completed", "summary": "Done", "commitIds": ["'"$(git rev-parse HEAD)"'"]}' > "$DEV_NEXUS_AGENT_RESULT_FILE"
`;

/** The config is the one that `init` writes, so each merge is checked and each change is proved. */
export default async function measure(): Promise<Figure[]> {
  using scratch = new Scratch();
  const several = await secondsWith(scratch, AGENTS);
  const one = await secondsWith(scratch, 1);
  return [{
    what: `${AGENTS} agents on ${ITEMS} items, at ${AGENT_SECONDS} s each and a check of ${CHECK_SECONDS} s`,
    value: one / several,
    unit: "× one",
    atLeast: 3.3,
    detail: `${several.toFixed(0)} s against ${one.toFixed(0)} s`,
  }];
}

async function secondsWith(scratch: Scratch, agents: number): Promise<number> {
  const name = `with-${agents}`;
  const nexus = (...args: string[]) => scratch.run([...PROGRAM, ...args], name);
  scratch.write(
    `${name}/Makefile`,
    `test:\n\tsleep ${CHECK_SECONDS}; for t in tests/*.sh; do sh $$t || exit 1; done\n`,
  );
  scratch.write(`${name}/tests/start.sh`, "true\n");
  for (const args of [["init", "-q"], ["add", "."], ["commit", "-qm", "Start"]]) {
    await scratch.run(["git", ...args], name);
  }
  await nexus("init");
  await nexus(
    "work-item",
    "import",
    scratch.write("items.jsonl", '{"title": "Work", "status": "ready"}\n'.repeat(ITEMS)),
  );

  const command = `sh '${scratch.write("agent.sh", AGENT)}'`;
  let output = "";
  const ms = await msOf(async () =>
    output = await nexus("run", "--parallel", `${agents}`, "--command", command, "--json")
  );
  const { runCount, toReview }: { runCount: number; toReview: { proof: string }[] } = JSON.parse(output);
  const proven = toReview.filter(({ proof }) => proof === "proven").length;
  if (runCount !== ITEMS || proven !== ITEMS) {
    throw new Error(`With ${agents} at once, ${runCount} runs made ${proven} proven changes, and not ${ITEMS}.`);
  }
  return ms / 1000;
}
