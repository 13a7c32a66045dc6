import { readSettings, type Store, writeSetting } from "../store/store.ts";
import { later } from "../system/time.ts";

/** A profile that is not launched for a while, since its service turned it away. */
export interface Rest {
  profileId: string;
  until: string;
  /** The run that was turned away. A `resume` after it ends the rest. */
  runSeq: number;
}

const PREFIX = "rest:";
const MINUTE = 60_000;
const WITHOUT_RESET_TIME_MS = 30 * MINUTE;
const LONGEST_MS = 32 * 24 * 60 * MINUTE;

/** When a rest that starts `now` ends. A reset time that has passed must not make the loop spin. */
export function endOfRest(now: string, resetsAt: string | null | undefined): string {
  if (!resetsAt) return later(now, WITHOUT_RESET_TIME_MS);
  return [later(now, MINUTE), resetsAt, later(now, LONGEST_MS)].sort()[1];
}

export function beginRest(store: Store, rest: Rest): Promise<void> {
  return writeSetting(store, PREFIX + rest.profileId, rest);
}

export async function currentRests(store: Store, now: string, resumedAfterSeq: number): Promise<Rest[]> {
  return (await readSettings<Rest>(store, PREFIX)).filter(({ until, runSeq }) =>
    until > now && runSeq > resumedAfterSeq
  );
}

/** The first of `profileIds` that is not resting. If all are, the rest that ends first. */
export function chooseProfile(profileIds: string[], rests: Rest[] = []): { profileId: string | null; shortest?: Rest } {
  const profileId = profileIds.find((id) => !rests.some((rest) => rest.profileId === id));
  if (profileId) return { profileId };
  const [shortest] = rests.filter((rest) => profileIds.includes(rest.profileId))
    .sort((a, b) => a.until < b.until ? -1 : 1);
  return { profileId: null, shortest };
}
