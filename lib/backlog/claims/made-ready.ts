import type { Workspace } from "../../project/workspace.ts";
import { deleteClaim } from "../../store/items/claims.ts";
import { formatRef } from "../../store/records.ts";
import { isOutage } from "../../store/store.ts";
import { messageOf } from "../../system/errors.ts";
import { findAcross, isAllLocal } from "../item-address.ts";
import { readClaims, withItem } from "./snapshot.ts";

/**
 * Ends the claims on items that a person has made ready on their service, as `work-item update` would have. A run keeps
 * its claims, since its agent is still at work.
 */
export async function endClaimsOfReadyItems(workspace: Workspace): Promise<void> {
  if (isAllLocal(workspace.project)) return;
  for (const claim of (await readClaims(workspace)).live.filter(({ run }) => !run)) {
    const isReady = async () => (await findAcross(workspace, [claim])).get(formatRef(claim))?.status === "ready";
    try {
      if (!await isReady()) continue;
      // An item is also ready while it is being claimed, so it is read again when nobody is changing it.
      await withItem(workspace, claim, async (snapshot) => {
        if (snapshot.on(claim)?.token === claim.token && await isReady()) await deleteClaim(workspace.store, claim);
      });
    } catch (error) {
      if (isOutage(error)) throw error;
      return workspace.host.warn(`Could not tell whether ${formatRef(claim)} was made ready: ${messageOf(error)}`);
    }
  }
}
