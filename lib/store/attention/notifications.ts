import { collection } from "../collection.ts";

/** One thing to tell one target. A target is named by a digest, since its URL is a secret. */
export interface Delivery {
  target: string;
  /** The id of an attention entry, or of a summary. */
  id: string;
  /** The checkout that last tried to send it. */
  checkout: string;
  createdAt: string;
  /** While it is being sent, no other loop tries. If the sender is killed, this runs out. */
  heldUntil: string | null;
  sentAt: string | null;
  /** Only a summary keeps its message. An entry is read again from the list, so none is sent after its cause has gone. */
  message?: object;
}

/** By `TARGET:ID`. */
export const deliveries = collection<Delivery>("notification:");
