import { component, test } from "../sandbox.ts";
import { fakeGitHub } from "./github.ts";
import { fakeGitLab } from "./gitlab.ts";
import { fakeJira } from "./jira.ts";

const jira = { id: (number) => `jira-INT-${number}`, isJira: true };

/** What a test needs to know to run over every service. `close` is a person closing an issue on the service. */
export const SERVICES = {
  "GitHub": {
    start: fakeGitHub,
    id: (number) => `github-${number}`,
    assignee: "octo",
    close: (issue, at) =>
      Object.assign(issue, { state: "closed", state_reason: "completed", closed_at: at, updated_at: at }),
  },
  "GitLab": {
    start: fakeGitLab,
    id: (number) => `gitlab-${number}`,
    assignee: "octo",
    close: (issue, at) => Object.assign(issue, { state: "closed", closed_at: at, updated_at: at }),
  },
  "Jira Cloud": { ...jira, start: (box) => fakeJira(box, "cloud"), assignee: "id-octo", close: resolve },
  "Jira Data Center": { ...jira, start: (box) => fakeJira(box, "data_center"), assignee: "octo", close: resolve },
};

function resolve(issue, at) {
  Object.assign(issue, { status: "Done", resolutiondate: at, updated: at });
}

/** A project whose component `core` has this tracker, and `addon` a local one. Neither is a Git repository. */
export function trackedProject(box, workTracking, { core = {}, ...config } = {}) {
  for (const name of ["core", "addon"]) box.write(`sources/${name}/README.md`, "");
  box.configure({
    components: [component("core", { kind: "local", workTracking, ...core }), component("addon", { kind: "local" })],
    automation: { mode: "agent_launch", selector: { statuses: ["ready"] }, agent: { command: "true" } },
    ...config,
  });
  box.cwd = box.root;
}

/** One test for each service whose name matches. `body` gets the sandbox, the fake and the entry of SERVICES. */
export function testServices(name, body, only = /./) {
  for (const [title, service] of Object.entries(SERVICES).filter(([title]) => only.test(title))) {
    test(`${title}: ${name}`, (box) => {
      const fake = service.start(box);
      trackedProject(box, fake.tracking);
      return body(box, fake, service);
    });
  }
}
