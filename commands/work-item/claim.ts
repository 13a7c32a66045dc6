import * as z from "zod";
import { pastOf, quotePast } from "../../lib/backlog/attempts/past.ts";
import { claimWorkItem } from "../../lib/backlog/claims/claims.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { field, itemAddress } from "../../lib/command/fields.ts";
import { shortName } from "../../lib/store/items/fields.ts";
import { formatRef } from "../../lib/store/records.ts";
import { nonBlank, positiveInteger } from "../../lib/system/text/schema.ts";
import { runAlone } from "../terminal.ts";
import { describeClaim, itemHeadline } from "./shared.ts";

/**
 * An item can be claimed if it is `todo`, `ready` or in the selector's statuses, and has no open blocker and no live
 * claim. Of any number of racing callers, one gets each item.
 *
 * Outside a run, the lease lasts `--lease-ms`, and claiming again with `--token` renews it. Inside a run, it lasts as
 * long as the run. An update with `--token` is refused once the claim has ended, so that a late worker cannot overwrite
 * its successor.
 */
const command = defineProjectCommand({
  name: "work-item claim",
  summary: "Take a work item, so that nobody else works on it",
  details:
    "It becomes in_progress, and returns to its former status if the lease or run ends before it is finished.\n" +
    "If no item is free, that is not an error: the result has claimed: false.\n" +
    "The result has the item's past: earlier attempts, feedback, and the work that waits in its worktree.",
  example: "local-1 --or local-2 --owner reviewer",
  writes: true,
  input: {
    ...itemAddress,
    or: field(z.array(nonBlank).optional(), "Items to try next, in this order", { value: "ID" }),
    owner: field(shortName.optional(), "Who is shown as working on it", { value: "NAME" }),
    leaseMs: field(positiveInteger.optional(), "How long a claim outside a run lasts (default: an hour)"),
    runId: field(nonBlank.optional(), "The run that the claim lasts for (default: the one you are in)", {
      value: "ID",
    }),
    token: field(nonBlank.optional(), "Renew the lease of the claim with this token"),
  },
  async run(workspace, input) {
    const result = await claimWorkItem(workspace, input);
    const ref = result.claimed && { componentId: result.componentId, id: result.workItem.id };
    return { ...result, past: ref ? await pastOf(workspace, ref) : null };
  },
  render: (result, style) => [
    result.refused.map((refusal) => `Not ${formatRef(refusal)}: ${refusal.reason}.`),
    result.claimed && [
      `Claimed ${itemHeadline(result.workItem, style)}`,
      style.facts({ Owner: describeClaim(result.workItem.claim!), Token: result.token }),
      !!result.past && ["", quotePast(result.past), ""],
      style.next(`work-item update ${result.componentId}:${result.workItem.id} --status done --token ${result.token}`),
    ],
  ],
});

export default command;
if (import.meta.main) await runAlone(command);
