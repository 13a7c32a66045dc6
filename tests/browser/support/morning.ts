import { writeJson } from "../../../lib/system/files/files.ts";
import { reports } from "../../support/agents.ts";

/** Runs the demo. Commands then run in its project. */
export async function runDemo(box) {
  box.root = box.cwd = (await box.ok("demo", "demo")).projectRoot;
  if (box.database) await box.ok("store", "migrate", "--to", "postgres");
}

export function changeAutomation(box, change) {
  const config = box.readJson("demo/dev-nexus.project.json");
  // In one step, since the dashboard may read it at any moment.
  writeJson(box.path("demo/dev-nexus.project.json"), { ...config, automation: { ...config.automation, ...change } });
}

/** Adds to the demo's project one of each thing that waits for a person, by the commands that an agent would use. */
export async function addTrouble(box) {
  changeAutomation(box, { publication: { strategy: "review_handoff" }, budget: { maxRuns: 25, windowMs: 86_400_000 } });
  const add = async (component, title, ...flags) =>
    `${component}:${(await box.item(title, "--component", component, ...flags)).id}`;
  const workOn = async (item, text) => {
    const { worktree } = await box.ok("worktree", "prepare", "--work-item", item);
    box.commit(worktree.worktreePath, "greet.sh", text);
    return worktree;
  };

  const median = await add("tally", "Add a script for the median", "--status", "ready", "--priority", 1);
  const untrue = { summary: "Add a script for the median", commitIds: ["4be1c07d92"] };
  await box.json("automation", "run-once", "--command", reports(untrue));

  const shout = await add(
    "greeter",
    "Add a --shout option",
    "--status",
    "ready",
    "--description",
    "Print in capitals.",
  );
  const shouting = await workOn(shout, 'echo "HELLO, ${1:-WORLD}!"\n');
  await box.ok("coordination", "handoff", shout, "--status", "ready", "--note", "Capitals only with the option.");

  const french = await add("greeter", "Greet in French", "--label", "i18n");
  const translating = await workOn(french, 'echo "Bonjour, ${1:-le monde} !"\n');
  const question = "May the greeting follow LANG, although that changes it for existing users?";
  const { record: request } = await box.ok(
    ...["coordination", "request", "--work-item", french, "--intent", "approval", "--question", question],
  );

  const decimals = await add("tally", "Sum decimal numbers", "--status", "blocked");
  await box.ok(
    "work-item",
    "comment",
    decimals,
    "--body",
    "The shell has only whole numbers, and bc is not installed.",
  );
  const waiting = await add("tally", "Document the statistics", "--status", "ready", "--blocked-by", median);
  return { median, shout, french, decimals, waiting, request, shouting, translating };
}
