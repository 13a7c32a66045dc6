import type { Workspace } from "../../project/workspace.ts";
import { isClosed, type TrackedItem } from "../../store/records.ts";
import { explain, NexusError } from "../../system/errors.ts";
import { later } from "../../system/time.ts";
import { orMissing } from "../service/replies.ts";
import { type ItemUpdate, type Tracker, unknownItem } from "../tracker.ts";
import type { Backend, Issue } from "./backend.ts";
import { labelsAfter, refuseDropped, setBlockers } from "./changes.ts";
import { includesName, labelChanges, refuseReservedLabels, statusLabel, withPlainAssignees } from "./labels.ts";
import { cursorAt, inParallel, matching } from "./listing.ts";
import { statusJournal } from "./status-journal.ts";

const OPEN_STATUS_LABELS = (["in_progress", "ready", "blocked"] as const).map(statusLabel);
/** For each label at one time, so that a long history does not run into a limit on writes. The rest follow later. */
const MOST_CLEARED = 20;

/** A tracker over a service. Nothing is looked up or sent before the first call that needs it. */
export function remoteTracker(
  workspace: Workspace,
  componentId: string,
  { canonicalId, open }: { canonicalId(id: string): string; open(): Promise<Backend> },
): Tracker {
  const journal = statusJournal(workspace, componentId);
  let opened: Promise<Backend> | undefined;
  const service = () => opened ??= open();

  async function existing(id: string): Promise<[Backend, Issue]> {
    const backend = await service();
    // An id with a slash is a blocker in another repository, which is only ever read.
    const issue = id.includes("/") ? undefined : await backend.read(id);
    if (!issue) throw unknownItem(componentId, id);
    return [backend, issue];
  }

  async function withBlockers(issue: Issue): Promise<TrackedItem> {
    const linked = (await (await service()).blockerLinks(issue)).map(({ id }) => id);
    return { ...issue.item, blockedBy: [...new Set([...linked, ...issue.item.blockedBy])] };
  }

  function refuseUnfit(backend: Backend, update: ItemUpdate): void {
    const added = [...update.labels ?? [], ...update.addLabels ?? []];
    refuseReservedLabels([...added, ...update.removeLabels ?? []]);
    backend.refuseUnfit(update, added);
  }

  async function apply(backend: Backend, before: Issue, update: ItemUpdate): Promise<Issue> {
    const { blockedBy, labels: _, addLabels: __, removeLabels: ___, ...fields } = update;
    const issue = blockedBy ? await setBlockers(backend, before, blockedBy) : before;
    return backend.edit(issue, fields, labelChanges(issue.allLabels, labelsAfter(backend, issue.allLabels, update)));
  }

  async function confirmed(issue: Issue, asked: ItemUpdate, verb: "created" | "updated"): Promise<TrackedItem> {
    const item = await withBlockers(issue);
    refuseDropped((await service()).name, { ...issue, item }, asked, verb);
    return item;
  }

  return {
    canonicalId,

    async create(given) {
      const { status = "todo", blockedBy = [], assignees, milestone, ...rest } = withPlainAssignees(given);
      const backend = await service();
      const fields = {
        ...rest,
        assignees: assignees?.length ? assignees : undefined,
        milestone: milestone ?? undefined,
      };
      refuseUnfit(backend, fields);
      // Create it as blocked, so that no loop takes it before it has its blockers or is closed.
      const first = blockedBy.length > 0 || isClosed(status) ? "blocked" : status;
      let issue = await backend.create(fields, labelsAfter(backend, [], { ...fields, status: first }));
      const { id } = issue.item;
      try {
        await journal.record(id, status);
        if (blockedBy.length > 0) issue = await setBlockers(backend, issue, blockedBy);
        if (issue.item.status !== status || backend.hasBoard) issue = await apply(backend, issue, { status });
        return await confirmed(issue, { ...fields, status, blockedBy }, "created");
      } catch (error) {
        const { code, message, hint } = explain(error);
        const cause = code === "change_dropped" ? message : `${id} was created, but not completed: ${message}`;
        throw new NexusError(code, cause, `Do not create it again. ${hint}`, { cause: error });
      }
    },

    async list(filter, { limit = Infinity, cursor, withoutLinks } = {}) {
      const found: Issue[] = [];
      for await (const issue of matching(await service(), filter, cursor)) if (found.push(issue) > limit) break;
      const nextCursor = found.length > limit ? cursorAt(found[limit - 1]) : null;
      const page = found.slice(0, limit);
      return { items: withoutLinks ? page.map(({ item }) => item) : await inParallel(page, withBlockers), nextCursor };
    },

    async urgent(filter, limit) {
      const found = await Array.fromAsync(matching(await service(), filter));
      return inParallel(found.sort((a, b) => a.item.priority - b.item.priority).slice(0, limit), withBlockers);
    },

    async find(ids) {
      const found = await inParallel(ids, async (id) => {
        const issue = await (await service()).read(id);
        return issue ? [[id, await withBlockers(issue)] as const] : [];
      });
      return new Map(found.flat());
    },

    async update(id, given) {
      const update = withPlainAssignees(given);
      refuseUnfit(await service(), update);
      const [backend, before] = await existing(id);
      const { status, labels } = before.item;
      if (update.status && update.status !== status) await journal.record(before.item.id, status);
      const replaced = update.labels ? labelChanges(labels, [...update.labels, ...update.addLabels ?? []]).remove : [];
      const asked = { ...update, removeLabels: [...update.removeLabels ?? [], ...replaced] };
      return confirmed(await apply(backend, before, update), asked, "updated");
    },

    async comments(id) {
      const [backend, issue] = await existing(id);
      return backend.thread(issue).list();
    },

    async comment(id, body) {
      const [backend, issue] = await existing(id);
      return backend.thread(issue).add(body);
    },

    async wasReopenedSince(id, time) {
      if (!(await service()).reopenings) return false;
      const [backend, issue] = await existing(id);
      const times = await orMissing(backend.reopenings!(issue)) ?? [];
      return times.some((each) => Date.parse(each) > Date.parse(time));
    },

    async clearClosedLabels() {
      const backend = await service();
      for (const label of OPEN_STATUS_LABELS) {
        for (const issue of await backend.closedWithLabel?.(label, MOST_CLEARED) ?? []) {
          const remove = issue.allLabels.filter((each) => includesName(OPEN_STATUS_LABELS, each));
          if (isClosed(issue.item.status)) await backend.edit(issue, {}, { add: [], remove });
        }
      }
    },

    async changedSince(time) {
      const backend = await service();
      const former = await journal.statusesAt(time);
      const ours = (await inParallel([...former.keys()], backend.read)).filter((issue) => issue !== undefined)
        .filter(({ item }) => item.status !== former.get(item.id));
      // For issues that DevNexus did not change, a service reports only when they were closed.
      const closed = matching(backend, { statuses: ["done", "wont_do"], updatedSince: later(time, -1000) });
      const theirs = (await Array.fromAsync(closed))
        .filter(({ item, resolvedAt }) => !former.has(item.id) && resolvedAt && resolvedAt >= time);
      return inParallel([...ours.reverse(), ...theirs], withBlockers);
    },
  };
}
