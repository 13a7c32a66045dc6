import { findItem } from "../../lib/backlog/item-address.ts";
import { stuckReviews } from "../../lib/reports/attention/stuck-reviews.ts";
import { lookAtReviews } from "../../lib/review/forge/entry.ts";
import { feedbackOn } from "../../lib/store/items/feedback.ts";
import { launching, reports } from "./agents.ts";
import { projectOnForge } from "./forges.ts";

/** In place of a request's number, the fakes take this for the newest request. */
export const NEWEST = undefined;

/** A project on a fake forge whose one item has an open request. The test plays the agent, in its own process. */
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
  const look = () =>
    box.workspace(async (workspace) => {
      await lookAtReviews(workspace);
      return (await findItem(workspace, { id })).item.status;
    }, { warn() {} });
  const stuck = async () =>
    (await box.workspace((workspace) => stuckReviews({ workspace }))).map(({ kind, summary }) => `${kind} ${summary}`)
      .join();
  const feedback = () => box.workspace(({ store }) => feedbackOn(store, { componentId: "core", id }));
  return { ...setting, configure, id, path, branch, prepare, request, look, stuck, feedback };
}
