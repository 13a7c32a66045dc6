import { projectOnForge } from "../../support/forges.ts";
import { addGitHubRepositories } from "../../support/services/github-pulls.ts";

export async function walkForge(walk, box) {
  const { service: github, configure } = projectOnForge(box, "github");
  configure({}, { mode: "agent_launch" });
  const { id } = await walk.startItem("reviewed");
  await walk.ok("work-item get", id);
  await walk.ok("coordination handoff --status ready --verification Builds", id);
  await walk.ok("publication push --work-item", id);
  await walk.ok("publication request --body Text --work-item", id);
  await walk.ok("publication status --work-item", id);
  await walk.ok("coordination request --intent review --question Good? --post --target github-issue:1 --work-item", id);
  await walk.ok("status");
  await using client = await walk.connect();
  await walk.tool(client, "publication_request", { workItemId: id });

  addGitHubRepositories(github);
  const authProfiles = [{ id: "human", provider: "github", host: github.apiUrl, kind: "human", account: "octo" }];
  box.write("user/.dev-nexus/dev-nexus.home.json", JSON.stringify({ version: 1, authProfiles }));
  const settings = { authProfile: "human", remotes: [{ name: "origin" }], provisioning: { allowCreate: true } };
  box.configure({ hosting: { provider: "github", namespace: "acme", ...settings } });
  await walk.ok("project hosting create");
  await walk.ok("project hosting check");
}
