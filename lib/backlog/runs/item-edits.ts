import type { Workspace } from "../../project/workspace.ts";
import { agentEdits, type ItemText } from "../../store/items/agent-edits.ts";
import { formatRef, type ItemRef } from "../../store/records.ts";
import { storedAttemptsOf } from "../../store/runs/attempts.ts";

// An agent could rewrite its item to fit its change, so the reviewer agent is given the text without such edits.

const textOf = ({ title, description }: ItemText): ItemText => ({ title, description });

export async function noteAgentEdit(
  { store }: Workspace,
  ref: ItemRef,
  runId: string,
  before: ItemText,
  after: ItemText,
): Promise<void> {
  const earlier = await agentEdits.get(store, formatRef(ref)) ?? [];
  await agentEdits.put(store, formatRef(ref), [...earlier, { runId, before: textOf(before), after: textOf(after) }]);
}

/** The text without the edits of the runs that worked on the item. What anyone else wrote over those stands. */
export async function textAsAsked({ store }: Workspace, ref: ItemRef, present: ItemText): Promise<ItemText> {
  const authors = new Set((await storedAttemptsOf(store, ref)).map(({ attempt }) => attempt.runId));
  const edits = (await agentEdits.get(store, formatRef(ref)) ?? []).filter(({ runId }) => authors.has(runId));
  return edits.reduceRight((text, { before, after }) => ({
    title: text.title === after.title ? before.title : text.title,
    description: text.description === after.description ? before.description : text.description,
  }), textOf(present));
}
