import { collection } from "../collection.ts";

/** Who holds a mutex, and until when unless the holder renews it. */
export interface Mutex {
  token: string;
  expiresAt: string;
}

/** By what they guard, such as an item's `COMPONENT:ID`. */
export const mutexes = collection<Mutex>("turn:");
