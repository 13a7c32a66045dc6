import type { WorkItem } from "../backlog/claims/snapshot.ts";
import { shorten } from "../system/text/text.ts";
import { fit, RESULT_BYTES, wireBytes } from "./fit.ts";
import type { Call, Fields } from "./tool.ts";

const PAGE_ITEMS = 25;
const DESCRIPTION_CHARACTERS = 200;

/** A page of items with the start of each description. Unless a limit is given, it holds as many as fit. */
export async function itemPage(input: Fields, { run, full }: Call): Promise<Fields> {
  const keepsToSize = input.limit === undefined && !full;
  for (let limit = input.limit as number ?? PAGE_ITEMS;;) {
    const { workItems: whole, ...rest } = await run({ ...input, limit }) as Fields & { workItems: WorkItem[] };
    const workItems = full ? whole : whole.map(brief);
    let bytes = wireBytes(rest) + 100;
    const fitting = workItems.filter((item) => (bytes += wireBytes(item)) <= RESULT_BYTES).length;
    if (keepsToSize && fitting < workItems.length && limit > 1) {
      // Only the tracker can make a cursor, so a page is made shorter by asking again.
      limit = Math.max(1, Math.min(fitting, limit - 1));
      continue;
    }
    const page = { workItems, ...rest };
    const { fitted, cuts } = keepsToSize ? fit(page) : { fitted: page, cuts: [] };
    const omitted = [
      ...workItems.some((item, index) => item.description !== whole[index].description)
        ? [`workItems[].description: the first ${DESCRIPTION_CHARACTERS} characters. work_item_get has the rest.`]
        : [],
      ...cuts,
      ...rest.nextCursor ? ["More items follow. Call again with cursor set to nextCursor."] : [],
    ];
    return omitted.length > 0 ? { ...fitted, omitted } : fitted;
  }
}

function brief(item: WorkItem): WorkItem {
  return { ...item, description: item.description && shorten(item.description, DESCRIPTION_CHARACTERS) };
}
