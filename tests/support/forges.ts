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
  addGitControls(box, forge, remote);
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

/** What people do on the forge that changes its repository. */
function addGitControls(box, forge, remote) {
  const clone = "forge-clone";
  const merges = new Map();
  function change(branch, work) {
    if (!box.exists(clone)) box.git(".", "clone", "--quiet", remote, clone);
    box.git(clone, "fetch", "--quiet");
    box.git(clone, "checkout", "--quiet", "--detach", `origin/${branch}`);
    work();
    box.git(clone, "push", "--quiet", "origin", `HEAD:${branch}`);
    return box.git(clone, "rev-parse", "HEAD");
  }
  Object.assign(forge, {
    conflicts(head, base) {
      const options = { args: ["merge-tree", "--write-tree", base, head], cwd: remote, env: box.env, clearEnv: true };
      if (!merges.has(head + base)) merges.set(head + base, new Deno.Command("git", options).outputSync().code);
      return merges.get(head + base) === 1;
    },
    pushAs: (number, file, text) => change(forge.pull(number).branch, () => box.commit(clone, file, text)),
    conflict: (number, file, text) => change(forge.pull(number).target, () => box.commit(clone, file, text)),
    squashMerge(number) {
      const pull = forge.pull(number);
      const head = forge.headOf(pull);
      const commit = change(pull.target, () => {
        box.git(clone, "merge", "--quiet", "--squash", head);
        box.git(clone, "commit", "--quiet", "--message", pull.title);
      });
      box.git(remote, "update-ref", "-d", `refs/heads/${pull.branch}`);
      forge.closeIssuesOf(Object.assign(pull, { state: "merged" }));
      return commit;
    },
  });
}
