import { locate } from "../backlog/item-address.ts";
import type { Workspace } from "../project/workspace.ts";
import { formatRef, parseRef } from "../store/records.ts";
import { NexusError, usageError } from "../system/errors.ts";
import { isRecord } from "../system/text/json.ts";
import { quoted } from "../system/text/text.ts";
import type { Fields, Tool } from "./tool.ts";

// Each command has its own field for a work item. A tool accepts any of the three, so a model need not remember which.

const FIELDS = ["id", "workItemId", "name"] as const;
type Field = typeof FIELDS[number];

/** One way in which the caller named the item. */
type Naming = [Field, string];

/** Moves the item's name to the field that the tool declares. `open` is called only if names must be looked up. */
export async function withDeclaredItemName(
  { input: { shape } }: Tool,
  input: Fields,
  open: () => Promise<Workspace>,
): Promise<Fields> {
  if ("workItems" in shape && Array.isArray(input.workItems)) {
    const workItems = [];
    for (const each of input.workItems) workItems.push(isRecord(each) ? await moveName(each, "id", open) : each);
    return { ...input, workItems };
  }
  const declared = FIELDS.find((field) => field in shape);
  return declared ? await moveName(input, declared, open) : input;
}

async function moveName(input: Fields, declared: Field, open: () => Promise<Workspace>): Promise<Fields> {
  const namings = FIELDS.filter((field) => (input[field] ?? null) !== null)
    .map((field): Naming => [field, textOf(input, field)]);
  if (namings.length === 0) return input;
  const componentId = (input.componentId ?? null) === null ? undefined : textOf(input, "componentId");
  // A tool that takes a worktree's name has no componentId, so the component becomes part of the name.
  const moved: string[] = declared === "name" ? [...FIELDS, "componentId"] : [...FIELDS];
  const rest = Object.fromEntries(Object.entries(input).filter(([key]) => !moved.includes(key)));

  const [[field, text]] = namings;
  const needsLookup = namings.some(([, other]) => other !== text) ||
    (declared === "name" ? componentId !== undefined || /^#?\d+$/.test(text) : field === "name");
  if (!needsLookup) return { ...rest, [declared]: text };
  return { ...rest, [declared]: await agreedName(await open(), namings, declared, componentId) };
}

function textOf(input: Fields, field: string): string {
  const value = input[field];
  if (typeof value === "string" || typeof value === "number") return String(value);
  throw usageError(`${field} must be a string, not ${quoted(value)}.`, "Give a name such as local-1 or core:local-1.");
}

/** The name for the declared field, if all the namings mean the same item. */
async function agreedName(
  workspace: Workspace,
  namings: Naming[],
  declared: Field,
  componentId: string | undefined,
): Promise<string> {
  const name = namings.find(([field]) => field === "name")?.[1];
  const worktree = name === undefined ? undefined : await worktreeNamed(workspace, name);
  const ids = namings.map(([field, text]) => field === "name" && worktree?.item || text);
  const worktreeName = declared === "name" && worktree ? name : undefined;
  if (ids.length === 1 && declared !== "name") return ids[0];
  if (ids.length === 1 && worktreeName && !worktree?.item) return worktreeName;

  const component = componentId ?? ids.map((id) => parseRef(id, "").componentId).find(Boolean);
  const refs = new Set<string | null>();
  for (const id of ids) {
    try {
      refs.add(formatRef((await locate(workspace, { id, componentId: component })).ref));
    } catch (error) {
      if (ids.length === 1 || !(error instanceof NexusError) || error.code !== "component_mismatch") throw error;
      refs.add(null);
    }
  }
  const [ref] = refs;
  if (ref && refs.size === 1) return worktreeName ?? ref;
  const given = [...namings, ...componentId ? [["componentId", componentId]] : []];
  throw usageError(
    `${given.map(([field, text]) => `${field} is ${quoted(text)}`).join(" and ")}, which do not name the same item.`,
    "Give only one of id, workItemId and name: each names the work item.",
  );
}

/** The one worktree, live or in the trash, whose folder or branch has this name. Its item is `COMPONENT:ID`. */
async function worktreeNamed(workspace: Workspace, name: string): Promise<{ item: string | null } | undefined> {
  const { listWorktreeRecords, matching } = await import("../worktrees/records.ts");
  let found = await matching(workspace, await listWorktreeRecords(workspace), name);
  if (found.length === 0) {
    found = await matching(workspace, (await import("../worktrees/remove/trash.ts")).listRemovals(workspace), name);
  }
  // An item's id means what it does as id, whichever component happens to have a worktree for it.
  if (found.length === 0 || found.some(({ workItem }) => workItem?.id === name)) return;
  const items = new Set(found.map(({ workItem }) => workItem && formatRef(workItem)));
  return { item: items.size === 1 ? [...items][0] : null };
}
