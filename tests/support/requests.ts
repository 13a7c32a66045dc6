import { lookAtReviews } from "../../lib/review/forge/entry.ts";
import { launching, reports } from "./agents.ts";
import { statusOf } from "./branches.ts";
import { projectOnForge } from "./forges.ts";

/** A project on a fake forge whose one item has the open request 1. The test plays the agent, in its own process. */
export async function openRequest(box, provider, review = { maxRounds: 5 }, { opens = true } = {}) {
  const setting = projectOnForge(box, provider);
  const configure = (review, more = {}) =>
    setting.configure({}, launching(reports(), { selector: { statuses: ["ready"] }, review, ...more }).automation);
  configure(review);
  const { id } = await box.item("Write the lexer", "--status", "ready");
  const prepare = () => box.ok("worktree", "prepare", "--work-item", id);
  const request = (...flags) => box.json("publication", "request", "--work-item", id, ...flags);
  const { worktreePath: path, branchName: branch } = (await prepare()).worktree;
  box.commit(path, "a.txt", "one\n");
  if (opens) await request();
  /** What each tick of a loop does about reviews. Returns the item's status. */
  async function look() {
    await box.workspace(lookAtReviews, { warn() {} });
    return statusOf(box, id);
  }
  const stuck = async () =>
    (await box.ok("status")).attention.map(({ kind, summary }) => `${kind} ${summary}`).join("\n");
  const feedback = async () => (await box.ok("work-item", "get", id)).feedback;
  return { ...setting, configure, id, path, branch, prepare, request, look, stuck, feedback };
}
