import { launching } from "../../support/agents.ts";

export async function walkWorkItems(walk, box) {
  box.project(launching("true"));
  await walk.ok(
    "work-item create --title First --status ready --description Text --label a --assignee b --milestone c",
  );
  await walk.ok("work-item create --title Second --status ready --blocked-by local-1");
  await walk.ok("work-item comment local-1 --body Hello");
  await walk.ok("automation eligible-work --explain");
  const { token } = await walk.ok("work-item claim local-1 --owner ada");
  await walk.ok("work-item claim local-1 --owner bob");
  for (const line of ["get local-1", "get local-2", "list", "list --limit 1", "board"]) {
    await walk.ok(`work-item ${line}`);
  }
  await walk.ok("status");
  await walk.ok("work-item release local-1 --token", token);
  await walk.ok("work-item update local-1 --status done");
  await walk.exits(1, "work-item get local-9");
  await walk.exits(1, "work-item list --component absent");
  await walk.ok("work-item export --format jsonl");
  const exported = await walk.ok("work-item export");
  await walk.ok("work-item import --component addon", box.write("items.json", JSON.stringify(exported)));
  const { to } = await walk.ok("store backup");
  await walk.exits(1, "store backup --output", to);
  await walk.ok("store migrate --to sqlite --from", to);
}
