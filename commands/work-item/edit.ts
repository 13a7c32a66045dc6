import { atomically, locate, readItem } from "../../lib/backlog/item-address.ts";
import { getWorkItem, updateWorkItem } from "../../lib/backlog/work-items.ts";
import { defineProjectCommand } from "../../lib/command/declaration.ts";
import { itemAddress } from "../../lib/command/fields.ts";
import type { Workspace } from "../../lib/project/workspace.ts";
import { formatRef, type ItemRef } from "../../lib/store/records.ts";
import { NexusError } from "../../lib/system/errors.ts";
import { runAlone } from "../terminal.ts";
import { draftPath, type ItemText, unedited, withEditor } from "./draft.ts";
import { itemHeadline } from "./shared.ts";

const command = defineProjectCommand({
  name: "work-item edit",
  summary: "Change a work item's title and description in your editor",
  details: "The editor is $VISUAL or $EDITOR. For other fields, and in scripts, use `work-item update`.",
  example: "local-1",
  writes: true,
  interruptible: true,
  destructive: true,
  input: { ...itemAddress, draft: draftPath },
  async run(workspace, { draft, ...address }, context) {
    const located = await locate(workspace, address);
    const start = await readItem(located);
    const name = formatRef(located.ref);
    return await withEditor(context, {
      start,
      draft,
      withoutEditor: `Use: dev-nexus work-item update ${name} --title TEXT --description-file FILE`,
      save: (text) => atomically(workspace, (workspace) => saveChanges(workspace, located.ref, start, text)),
    });
  },
  render: ({ workItem, changed }, style) =>
    changed ? `Updated ${itemHeadline(workItem, style)}` : `Nothing was changed in ${style.bold(workItem.id)}.`,
});

/** Writes only what the person changed, so that someone else's change to the other field stays. */
async function saveChanges(workspace: Workspace, ref: ItemRef, start: ItemText, text: ItemText) {
  const changed = (["title", "description"] as const).filter((key) => text[key] !== unedited(start)[key]);
  const { workItem } = await getWorkItem(workspace, ref);
  if (changed.length === 0) return { workItem, changed: false };
  const contested = changed.filter((key) => ![start[key], text[key]].includes(workItem[key]));
  if (contested.length > 0) {
    throw new NexusError(
      "item_changed",
      `Someone else changed the ${contested.join(" and the ")} of ${ref.id} meanwhile, so nothing was saved.`,
      `See their text with: dev-nexus work-item get ${formatRef(ref)}`,
    );
  }
  const update = Object.fromEntries(changed.map((key) => [key, text[key]]));
  return { workItem: await updateWorkItem(workspace, { ...ref, ...update }), changed: true };
}

export default command;
if (import.meta.main) await runAlone(command);
