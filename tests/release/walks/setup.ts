import { makeRepository } from "../support/repositories.ts";

export async function walkSetup(walk, box) {
  await walk.exits(1, "status");
  await walk.exits(2, "status --no-such-flag");
  await walk.ok("home init");
  await walk.ok("completions bash");
  await walk.ok("complete --line", "dev-nexus work");
  await walk.ok("project create Made");
  await walk.ok("project import", box.repository("library"));
  await walk.ok("project list");
  await walk.ok("demo", box.path("demo"));

  box.cwd = makeRepository(box, "node");
  for (const tool of ["node", "npm"]) box.allowTool(tool);
  box.git(box.cwd, "remote", "add", "origin", "git@github.com:acme/app.git");
  await walk.ok("init --agent claude --agent codex");
  box.git(box.cwd, "remote", "remove", "origin");
  await walk.ok("project component add api --depends-on primary --source-root", box.repository("api"));
  await walk.ok("project tracker configure --provider local");
  await walk.ok("project tracker link --tracker-project-id 42");
  await walk.ok("project status");
  await walk.ok("worktree prepare --topic spike");
  await walk.ok("project mcp refresh");
  await walk.ok("skills refresh");
  await walk.ok("skills list");
  await walk.ok("automation agent-profiles");
  await walk.exits(3, "doctor");
  await walk.ok("setup list");
  await walk.ok("setup record join-existing-project open-agent-project-session --status completed --note Done");
  await walk.ok("setup plan join-existing-project");
  await walk.ok("setup check join-existing-project");
  await walk.ok("setup packages");
}
