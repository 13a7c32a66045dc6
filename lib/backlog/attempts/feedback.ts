import type { Workspace } from "../../project/workspace.ts";
import { type Feedback, insertFeedback } from "../../store/items/feedback.ts";
import type { ItemRef } from "../../store/records.ts";
import { timestamp } from "../../system/host.ts";

export type NewFeedback = Pick<Feedback, "author" | "text"> & Partial<Pick<Feedback, "file" | "line">>;

/** Stores feedback that the next agent on the item is told. It changes neither the item's status nor its comments. */
export async function leaveFeedback(workspace: Workspace, ref: ItemRef, given: NewFeedback): Promise<Feedback> {
  const { author, text, file = null, line = null } = given;
  const { withoutSecrets } = await import("../../project/secrets.ts");
  const feedback = withoutSecrets(workspace, { author, text, file, line, createdAt: timestamp(workspace.host) });
  await insertFeedback(workspace.store, ref, feedback);
  return feedback;
}
