import { collection } from "../collection.ts";
import { formatRef, type ItemRef } from "../records.ts";
import { type Store, takeNumbers } from "../store.ts";

/** What a person, a reviewer or a forge's check has asked of the next agent on an item. */
export interface Feedback {
  author: string;
  text: string;
  file: string | null;
  line: number | null;
  createdAt: string;
}

/** By `COMPONENT:ID`, a line end and a running number. */
const feedback = collection<Feedback>("feedback:");

export async function insertFeedback(store: Store, ref: ItemRef, record: Feedback): Promise<void> {
  const number = String(await takeNumbers(store, "feedback")).padStart(12, "0");
  await feedback.put(store, `${formatRef(ref)}\n${number}`, record);
}

/** Oldest first. */
export function feedbackOn(store: Store, ref: ItemRef): Promise<Feedback[]> {
  return feedback.list(store, `${formatRef(ref)}\n`);
}
