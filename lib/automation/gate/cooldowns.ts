import type { Cooldown } from "../../store/runs/cooldowns.ts";
import { later } from "../../system/time.ts";

const MINUTE = 60_000;
const WITHOUT_RESET_TIME_MS = 30 * MINUTE;
const LONGEST_MS = 32 * 24 * 60 * MINUTE;

/** When a cooldown that starts `now` ends. A reset time that has passed must not make the loop spin. */
export function endOfCooldown(now: string, resetsAt: string | null | undefined): string {
  if (!resetsAt) return later(now, WITHOUT_RESET_TIME_MS);
  return [later(now, MINUTE), resetsAt, later(now, LONGEST_MS)].sort()[1];
}

/** The first of `profileIds` that has no cooldown. If all have one, the cooldown that ends first. */
export function chooseProfile(
  profileIds: string[],
  cooldowns: Cooldown[] = [],
): { profileId: string | null; shortest?: Cooldown } {
  const profileId = profileIds.find((id) => !cooldowns.some((cooldown) => cooldown.profileId === id));
  if (profileId) return { profileId };
  const [shortest] = cooldowns.filter((cooldown) => profileIds.includes(cooldown.profileId))
    .sort((a, b) => a.until < b.until ? -1 : 1);
  return { profileId: null, shortest };
}
