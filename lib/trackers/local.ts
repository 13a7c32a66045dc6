import type { Project } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import {
  commentCounter,
  commentsOf,
  findItems,
  insertComments,
  insertItems,
  itemCounter,
  itemsChangedSince,
  replaceItem,
  type StoredItem,
} from "../store/items/items.ts";
import { blankItem, localComment, withChanges } from "../store/items/local-records.ts";
import { listItems, urgentItems } from "../store/items/queries.ts";
import { type Store, takeNumbers } from "../store/store.ts";
import { usageError } from "../system/errors.ts";
import { timestamp } from "../system/host.ts";
import { quoted } from "../system/text/text.ts";
import { type Tracker, unknownItem } from "./tracker.ts";
import { checkWriteGuard } from "./write-guard.ts";

export function localComponentIds({ components }: Project): string[] {
  return components.filter(({ workTracking }) => workTracking?.provider === "local").map(({ id }) => id);
}

/** Work items kept in the project's own store. */
export function localTracker({ host, project, store }: Workspace, componentId: string): Tracker {
  async function stored(store: Store, id: string): Promise<StoredItem> {
    const found = (await findItems(store, componentId, [id])).get(id);
    if (!found) throw unknownItem(componentId, id);
    return found;
  }

  return {
    canonicalId: (id) => id.replace(/^#?(\d+)$/, "local-$1"),

    create: (fields) =>
      store.transaction(async (store) => {
        const now = timestamp(host);
        const id = `local-${await takeNumbers(store, itemCounter(componentId))}`;
        const item = withChanges(blankItem(id, now), fields, now);
        await insertItems(store, componentId, [{ item }]);
        return item;
      }),

    async list(filter, { limit = Number.MAX_SAFE_INTEGER - 1, cursor = "0" } = {}) {
      if (!/^\d{1,15}$/.test(cursor)) {
        throw usageError(`${quoted(cursor)} is not a cursor of this list.`, "Pass the nextCursor of the page before.");
      }
      const found = await listItems(store, componentId, filter, { afterSeq: Number(cursor), limit: limit + 1 });
      const nextCursor = found.length > limit ? String(found[limit - 1].seq) : null;
      return { items: found.slice(0, limit).map(({ item }) => item), nextCursor };
    },

    async urgent(filter, limit) {
      const found = await urgentItems(store, componentId, filter, {
        localComponents: localComponentIds(project),
        limit,
      });
      return found.map(({ item }) => item);
    },

    find: async (ids) => new Map([...await findItems(store, componentId, ids)].map(([id, { item }]) => [id, item])),

    update: (id, { addLabels = [], removeLabels = [], ...changes }) =>
      store.transaction(async (store) => {
        await checkWriteGuard(store);
        const before = await stored(store, id);
        const labels = [...changes.labels ?? before.item.labels, ...addLabels]
          .filter((label) => !removeLabels.includes(label));
        const item = withChanges(before.item, { ...changes, labels }, timestamp(host));
        await replaceItem(store, componentId, before, item);
        return item;
      }),

    comments: async (id) => commentsOf(store, (await stored(store, id)).seq),

    comment: (id, body) =>
      store.transaction(async (store) => {
        const { seq } = await stored(store, id);
        const comment = localComment(await takeNumbers(store, commentCounter(componentId)), body, timestamp(host));
        await insertComments(store, [{ seq, comment }]);
        return comment;
      }),

    changedSince: (time) => itemsChangedSince(store, componentId, time),
  };
}
