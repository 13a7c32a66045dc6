import { findItem } from "../backlog/item-address.ts";
import type { Workspace } from "../project/workspace.ts";
import { formatRef } from "../store/records.ts";
import { NexusError } from "../system/errors.ts";
import { nearest, quoted } from "../system/text/text.ts";
import type { Entry } from "./read.ts";

/** The change that `name` means: by `COMPONENT:ITEM`, by item, or by the start of one of its commits. */
export async function findEntry(
  workspace: Workspace,
  entries: Entry[],
  name: string,
  componentId?: string,
): Promise<Entry> {
  const isOfComponent = ({ ref, parts }: Entry) =>
    !componentId || (ref?.componentId ?? parts[0].landing.componentId) === componentId;
  const tests = [
    ({ id }: Entry) => id === name,
    ({ ref }: Entry) => ref?.id === name,
    ({ parts }: Entry) =>
      /^[0-9a-f]{6,}$/i.test(name) &&
      parts.some(({ landing }) => landing.commitIds.some((id) => id.startsWith(name.toLowerCase()))),
  ];
  const found = tests.map((test) => entries.filter(test).filter(isOfComponent)).find(({ length }) => length > 0) ?? [];
  if (found.length === 1) return found[0];
  if (found.length > 1) {
    const hint = `Name one: ${found.map(({ id }) => id).join(" or ")}.`;
    throw new NexusError("ambiguous_item", `${quoted(name)} could mean several changes.`, hint);
  }
  // A tracker may accept a short form of its ids.
  const { ref, item } = await findItem(workspace, { id: name, componentId }).catch((error) => {
    if (error instanceof NexusError && error.code === "no_tracker") return { ref: null, item: null };
    throw error;
  });
  const entry = ref && entries.find(({ id }) => id === formatRef(ref));
  if (entry) return entry;
  const near = !item && nearest(name, entries.map(({ id, ref }) => name.includes(":") ? id : ref?.id ?? id));
  throw new NexusError(
    "unknown_change",
    item
      ? `${formatRef(ref)} has no change, since none of its work has landed.`
      : `There is no change ${quoted(name)}.`,
    `${near ? `Did you mean ${near}? ` : ""}See: dev-nexus review list --all`,
  );
}
