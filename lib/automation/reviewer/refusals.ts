import { programOf } from "../../agents/programs/all.ts";
import type { Refusal } from "../../agents/programs/program.ts";
import type { Profile } from "../../project/schemas/profiles.ts";
import type { Workspace } from "../../project/workspace.ts";
import { readControl } from "../../store/runs/controls.ts";
import { cooldowns } from "../../store/runs/cooldowns.ts";
import type { Store } from "../../store/store.ts";
import type { UnreviewedRun } from "../../store/work/opinions.ts";
import { timestamp } from "../../system/host.ts";
import { endOfCooldown } from "../gate/cooldowns.ts";
import { readHistory } from "../gate/history.ts";
import { noAnswer, type Opinion } from "./opinion.ts";

/**
 * A rejected login, by the launcher's store, so that a loop does not launch the reviewer for each change at each gate.
 * It is no stored cooldown, since a person who has logged in again and starts a new launcher should not have to wait.
 */
const rejectedLogins = new WeakMap<Store, { profileId: string; until: string; opinion: Opinion }>();

/** The opinion to record if an earlier refusal still holds, so that the reviewer is not launched. */
export async function standingRefusal(workspace: Workspace, profile: Profile): Promise<Opinion | undefined> {
  const now = timestamp(workspace.host);
  const rejected = rejectedLogins.get(workspace.store);
  if (rejected?.profileId === profile.id && rejected.until > now) return rejected.opinion;
  const cooldown = (await readHistory(workspace, now)).cooldowns.find(({ profileId }) => profileId === profile.id);
  return cooldown && noAnswer(`The reviewer was not asked, since it is cooling down until ${cooldown.until}.`, "later");
}

/** Notes how long the refusal holds, and returns the opinion to record. */
export async function afterRefusal(
  { host, store }: Workspace,
  run: UnreviewedRun,
  profile: Profile,
  { kind, message, resetsAt }: Refusal,
): Promise<Opinion> {
  if (kind === "budget") return noAnswer("The reviewer was ended at the budget's ceiling.", "few_times");
  const { title, loginCommand, loginNote = "" } = programOf(profile)!;
  const until = endOfCooldown(timestamp(host), resetsAt);
  if (kind === "login_rejected") {
    // The service's message is left out, since it may quote the API key.
    const fix = `Log in with \`${loginCommand}\`, or correct its API key. ${loginNote}`.trim();
    const opinion = noAnswer(`The reviewer's login to ${title} is missing or was rejected. ${fix}`, "later");
    rejectedLogins.set(store, { profileId: profile.id, until, opinion });
    return opinion;
  }
  // A cooldown counts only if its run came after the last `resume`.
  const runSeq = Math.max(run.runSeq, (await readControl(store)).resumedAfterSeq + 1);
  await cooldowns.put(store, profile.id, { profileId: profile.id, until, runSeq });
  return noAnswer(
    `The reviewer met a usage limit, and is cooling down until ${until}. ${title} said: ${message}`,
    "later",
  );
}
