import { collection } from "../collection.ts";

/** A time in which a profile is not launched, because its service reported a usage limit or rejected its login. */
export interface Cooldown {
  profileId: string;
  until: string;
  /** The run that was refused. A `resume` after that run ends the cooldown. */
  runSeq: number;
}

/** By profile id. */
export const cooldowns = collection<Cooldown>("rest:");
