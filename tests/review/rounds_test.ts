import assert from "node:assert/strict";
import { startRound } from "../../lib/review/decisions/revise.ts";
import { test } from "../support/sandbox.ts";
import { itemStatus, land, landMore, reviewProject } from "./scenes.ts";

test("automatic rounds stop at review.maxRounds, which a person's revise does not use up", async (box) => {
  reviewProject(box, { review: { maxRounds: 1 } });
  const id = await land(box, { a: "a\n" });
  const feedback = [{ author: "robot", text: "One", file: "a", line: 1 }, { author: "robot", text: "Two" }];
  const round = (more = {}) =>
    box.workspace((workspace) =>
      startRound(workspace, { componentId: "core", id }, { feedback, reason: "a robot objected", ...more })
    );
  await box.ok("review", "revise", id, "--message", "Mine");
  assert.equal((await round()).status, "not_pending");
  await landMore(box, id, { a: "b\n" });
  assert.equal((await round({ commit: "0".repeat(40) })).status, "not_pending");
  assert.deepEqual(await round(), { status: "sent_back", rounds: 1, maxRounds: 1 });
  assert.equal(await itemStatus(box, id), "ready");
  await landMore(box, id, { a: "c\n" });
  assert.deepEqual([(await round()).status, await itemStatus(box, id)], ["rounds_used", "done"]);
  assert.deepEqual((await box.ok("review", "show", id)).feedback.map(({ text }) => text), ["Mine", "One", "Two"]);

  await box.ok("review", "accept", id);
  await box.ok("work-item", "update", id, "--status", "ready");
  await landMore(box, id, { a: "d\n" });
  assert.equal((await round()).status, "sent_back", "a new change has its own rounds");
});
