import type { ItemStatus } from "../../store/records.ts";
import { quoted } from "../../system/text/text.ts";
import type { Links } from "./links.ts";
import { type Backlog, type Caveat, type Format, isOpen, type Reading, type SourceItem } from "./source.ts";
import { isWaitingLabel, plainWord } from "./vocabulary.ts";

// An import never offers agents an item that its own backlog would not have offered, whatever --status says.

/** In these exports a missing blocker may be open. In other formats it has probably been closed or deleted. */
const PARTIAL_FORMATS: readonly Format[] = ["jira", "linear", "csv"];

/** An open item's own caveat, or else one that follows from its labels, its blockers or its parents. */
export function caveatOf(
  item: SourceItem,
  links: Map<SourceItem, Links>,
  { format }: Backlog,
  { statusWords }: Reading,
): Caveat | undefined {
  if (!isOpen(item)) return undefined;
  if (item.caveat?.kind === "unknown") return item.caveat;
  const waitsAs = (each: SourceItem) => {
    if (!isOpen(each)) return each.state === "wont_do" ? "cancelled" : undefined;
    if (each.caveat?.kind === "waiting") return each.caveat.word;
    if (links.get(each)!.hasMissingBlocker && PARTIAL_FORMATS.includes(format)) return "blocked from outside the file";
    return each.labels?.find((label) => isWaitingLabel(label) && !statusWords.has(plainWord(label)));
  };
  const inherited = links.get(item)!.ancestors.map(waitsAs).find(Boolean);
  const word = waitsAs(item) ?? (inherited && `part of an item that is ${inherited}`);
  return word ? { kind: "waiting", word } : item.caveat;
}

/** The status for an item that is waiting: the one asked for or else `todo`, unless agents would take that. */
export function waitingStatus(selected: readonly ItemStatus[], asked: ItemStatus = "todo"): ItemStatus {
  return [asked, "todo" as const].find((status) => !isOffered(status, selected)) ?? "blocked";
}

/** `selected` are the selector's statuses. If there are none, it takes every open item. */
export function isOffered(status: ItemStatus, selected: readonly ItemStatus[]): boolean {
  return status === "ready" || selected.length === 0 || selected.includes(status);
}

export function reportCaveat({ kind, word }: Caveat, id: string, isHeldBack: boolean, { notes }: Reading): void {
  if (kind === "unknown") {
    const advice = "say what one means with --map-status WORD=done, wont_do or open";
    notes.add(`Statuses that are not known, whose items arrive as todo (${advice})`, word);
  } else {
    const here = kind === "started"
      ? "and count as open"
      : isHeldBack
      ? "and are kept from agents"
      : "but not set aside";
    notes.add(`Items that are ${quoted(word)} there, ${here} here`, id);
  }
}
