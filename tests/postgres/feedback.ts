import assert from "node:assert/strict";
import { lookAtReviews } from "../../lib/review/forge/entry.ts";
import { launching, reports } from "../support/agents.ts";
import { projectOnForge } from "../support/forges.ts";
import { NEWEST } from "../support/requests.ts";
import { component, Sandbox } from "../support/sandbox.ts";
import { on, serverTest } from "./support/hosts.ts";

// With a local tracker there is no mutex, so only the store's transaction keeps the hosts apart.
for (const tracker of ["github", "local"]) {
  serverTest(`hosts count an event once, and another goes on from the branch (${tracker} tracker)`, async (a) => {
    const { service, forge, remote, tipOf, configure } = projectOnForge(a, "github");
    const { automation } = launching(reports(), { selector: { statuses: ["ready"] }, review: { maxRounds: 2 } });
    configure({}, automation, tracker === "local" ? component("core") : {});
    const others = [new Sandbox(), new Sandbox()];
    try {
      for (const box of [a, ...others]) {
        if (box !== a) {
          Object.assign(box.env, service.env, { DEV_NEXUS_DATABASE_URL: a.env.DEV_NEXUS_DATABASE_URL });
          box.project(a.readJson("suite/dev-nexus.project.json"));
          Deno.removeSync(box.path("sources/core"), { recursive: true });
          box.git(".", "clone", "--quiet", remote, "sources/core");
        }
        if (tracker === "github") continue;
        box.env.GH_HOST = service.apiUrl;
        // Without a tracker to name it, the forge is known by the remote's address. Git reaches it through this script.
        box.git("sources/core", "remote", "set-url", "origin", `git@${service.host.split(":")[0]}:acme/api.git`);
        const script =
          `#!/bin/sh\ncase "$2" in git-upload*) c=upload;; *) c=receive;; esac\nexec git $c-pack ${remote}\n`;
        box.git("sources/core", "config", "core.sshCommand", box.write("ssh", script, 0o755));
        box.git("sources/core", "config", "ssh.variant", "simple");
      }
      const [b] = others;
      const { id } = await a.item("Write the lexer", "--status", "ready");
      const work = async (box, name, text) => {
        const { worktree } = await box.ok("worktree", "prepare", "--work-item", id, on(name));
        box.commit(worktree.worktreePath, "a.txt", text);
        const { decision } = await box.json("publication", "request", "--work-item", id, on(name));
        assert.equal(decision.type, "review_handoff", decision.reason);
      };
      const lookTogether = async () => {
        const warnings = [];
        const look = (box, index) => box.workspace(lookAtReviews, on("abc"[index], { warn: (t) => warnings.push(t) }));
        await Promise.all([a, ...others].map(look));
        assert.deepEqual(warnings, []);
        const { workItem, feedback, comments } = await a.ok("work-item", "get", id, on("a"));
        return [workItem.status, feedback.length, comments.filter(({ body }) => body.startsWith("Sent back")).length];
      };
      await work(a, "a", "one\n");
      const theirs = forge.pushAs(NEWEST, "theirs.txt", "1\n");
      forge.check("tests", "failure");
      const thread = forge.startThread(NEWEST, "lead", "Name this");
      assert.deepEqual([await lookTogether(), await lookTogether()], [["ready", 2, 1], ["ready", 2, 1]]);

      await work(b, "b", "two\n");
      const { branch } = forge.pulls[0];
      assert.deepEqual([forge.pulls.length, a.git(remote, "rev-parse", `${branch}^`)], [1, theirs]);
      forge.check("tests", "success");
      assert.deepEqual([await lookTogether(), thread.comments.length], [["in_progress", 2, 1], 2]);

      const second = tipOf(branch);
      forge.replyTo(thread, "lead", "Not quite");
      assert.deepEqual(await lookTogether(), ["ready", 3, 2]);
      await work(a, "a", "three\n");
      assert.equal(a.git(remote, "rev-parse", `${branch}^`), second);

      forge.squashMerge(NEWEST);
      assert.deepEqual(await lookTogether(), ["done", 3, 2]);
      for (const [index, box] of [a, b].entries()) {
        assert.deepEqual((await box.ok("status", on("ab"[index]))).attention, []);
      }
    } finally {
      for (const box of others) await box.close();
    }
  });
}
