import type { EligibleWork } from "../../backlog/eligibility.ts";
import type { Project } from "../../project/project.ts";
import { formatRef } from "../../store/records.ts";
import { shorten } from "../../system/text/text.ts";
import type { AutomationTarget } from "../target.ts";

// The context file is for programs. This short form is for a model: it holds only what is needed to choose an item.

const MOST_ITEMS = 10;
const BYTES = { title: 60, objective: 1000, notes: 2500 };

/** One line of JSON, whose size does not depend on the number or the length of the items. */
export function shortContextOf({ components }: Project, target: AutomationTarget, work: EligibleWork): string {
  const [objective, notes] = [target.objective ?? "", target.stateMarkdown ?? ""];
  const shown = { objective: cut(objective, BYTES.objective), notes: cut(notes, BYTES.notes) };
  const omitted = [
    shown.objective !== objective && "The objective is cut: read target.objective in context.json, beside this file.",
    (shown.notes !== notes || target.stateExists && target.stateMarkdown === null) &&
    "The notes are cut: read notesFile.",
    (work.more || work.items.length > MOST_ITEMS) && "More items wait.",
  ].filter(Boolean);
  return JSON.stringify({
    objective: shown.objective || undefined,
    notes: shown.notes || undefined,
    notesFile: target.statePath,
    eligibleWorkItems: work.items.slice(0, MOST_ITEMS).map((
      item,
    ) => [components.length > 1 ? formatRef(item) : item.id, cut(item.title, BYTES.title)]),
    omitted: omitted.length > 0 ? omitted : undefined,
  }) + "\n";
}

/** Counts bytes as JSON, in which one character may take up to six. */
function cut(text: string, bytes: number): string {
  let kept = shorten(text, bytes);
  for (let excess; (excess = new TextEncoder().encode(JSON.stringify(kept)).length - 2 - bytes) > 0;) {
    kept = shorten(text, kept.length - Math.ceil(excess / 6));
  }
  return kept;
}
