import { bareRemote } from "./branches.ts";
import { component } from "./sandbox.ts";
import { addGitHubPulls } from "./services/github-pulls.ts";
import { fakeGitHub } from "./services/github.ts";
import { addGitLabRequests } from "./services/gitlab-requests.ts";
import { fakeGitLab } from "./services/gitlab.ts";

export const FORGES = ["github", "gitlab"];

/**
 * A project whose one component has its issues on a fake forge, and pushes for review to a bare repository as `octo`.
 * The accounts `lead` and `stranger` are there too, and only the first has write access.
 */
export function projectOnForge(box, provider) {
  box.project();
  const remote = bareRemote(box);
  const tipOf = (branch) => box.git(remote, "for-each-ref", "--format=%(objectname)", `refs/heads/${branch}`);
  const service = provider === "github" ? fakeGitHub(box) : fakeGitLab(box);
  const forge = (provider === "github" ? addGitHubPulls : addGitLabRequests)(service, tipOf);
  for (const name of ["lead", "stranger"]) {
    service.addAccount(name);
    forge.grant(name, name === "lead");
  }
  const configure = (publication = {}, automation = {}, core = {}) =>
    box.configure({
      components: [component("core", { workTracking: service.tracking, ...core })],
      automation: { ...automation, publication: { push: true, actor: { provider, handle: "octo" }, ...publication } },
    });
  configure();
  return { service, forge, remote, tipOf, configure };
}
