import { resolve } from "node:path";
import * as z from "zod";
import { decodeBacklog } from "../../lib/backlog/import/decoding.ts";
import { type Finding, type Format, FORMATS } from "../../lib/backlog/import/source.ts";
import { type ImportResult, importWorkItems } from "../../lib/backlog/import/transfer.ts";
import { readNamedInput } from "../../lib/command/context.ts";
import { defineCommand } from "../../lib/command/declaration.ts";
import { componentId, field, projectLocation } from "../../lib/command/fields.ts";
import type { Style, Text } from "../../lib/command/output/style.ts";
import { NexusError } from "../../lib/system/errors.ts";
import { isFolder } from "../../lib/system/files/files.ts";
import { LIMITS } from "../../lib/system/limits.ts";
import { choice, nonBlank } from "../../lib/system/text/schema.ts";
import { plural } from "../../lib/system/text/text.ts";
import { runAlone } from "../terminal.ts";

/**
 * An item keeps an id such as `ENG-12` if that is free, and otherwise becomes `gh-7`, `tm-3.1` or `local-N`. A file
 * continues an earlier import if most of its items are alike, even after it was moved. Claimed items are skipped.
 * `work-item export` does not carry this memory. A checklist's headings become labels, and a heading such as Done
 * closes its items.
 *
 * DevNexus's own JSON is an export, 0.1's item file, a list or JSON Lines, as in `{"title": "Add the lexer", "status":
 * "ready", "labels": ["parser"]}`. An item with the id of the same stored item is merged, unless the stored one changed
 * later. One with the id of a different item is added under a new id.
 */
const command = defineCommand({
  name: "work-item import",
  summary: "Bring in a backlog from a file: all of it or none",
  details:
    "It recognises Beads, Task Master, Backlog.md (a folder), Ralph, gh issue list --json, a Markdown checklist,\n" +
    "CSV from Jira, Linear or a spreadsheet, and DevNexus's own JSON. It says what it left out.\n" +
    "A parent waits for its subtasks, and each of Ralph's stories for the one before it.\n" +
    "What the file has blocked or deferred is kept from agents, whatever --status says.\n" +
    "Importing again takes what changed in the file, keeps what changed here, and deletes nothing.\n" +
    "In DevNexus's own JSON only the title is required, and an item without an id is always added.",
  example: "TODO.md --dry-run",
  writes: true,
  input: {
    ...projectLocation,
    file: field(nonBlank, "The file, or Backlog.md's folder; - for standard input", { positional: "FILE" }),
    componentId,
    dryRun: field(z.boolean().optional(), "Show the result, and change nothing"),
    status: field(
      choice(["todo", "ready", "in_progress", "blocked"]).optional(),
      "The status that open items get (default: todo)",
    ),
    separate: field(z.boolean().optional(), "Add it as another backlog, even if it is like an earlier import"),
    format: field(
      choice(Object.keys(FORMATS) as [Format, ...Format[]]).optional(),
      "The file's format, if it is not recognised",
    ),
    mapStatus: field(z.array(nonBlank).optional(), "What a status in the file means: open, done or wont_do", {
      value: "WORD=MEANING",
    }),
    encoding: field(nonBlank.optional(), "The file's code page, such as windows-1250", { value: "NAME" }),
  },
  async run({ projectRoot, homePath, file, encoding, ...options }, context) {
    const workspace = { ...await context.open({ projectRoot, homePath }, { writes: !options.dryRun }), homePath };
    const path = resolve(context.host.cwd, file);
    if (file !== "-" && isFolder(path)) return importWorkItems(workspace, { ...options, source: path });
    let assumption: Finding | undefined;
    const input = await readNamedInput(context, file, LIMITS.importBytes, (bytes, source) => {
      const decoded = decodeBacklog(bytes, source, encoding);
      assumption = decoded.assumption;
      return decoded.text;
    });
    const result = await importWorkItems(workspace, { ...options, ...input }).catch((error) => {
      // If nothing can be made of the text, the assumed code page is in doubt too.
      if (!assumption || error?.code !== "invalid_json") throw error;
      throw new NexusError("bad_encoding", `${error.message} Nor is it UTF-8.`, error.hint);
    });
    return { ...result, notes: [...assumption ? [assumption] : [], ...result.notes] };
  },
  render(result, style) {
    const { format, dryRun, created, updated, unchanged, commentsAdded, renumbered, keptNewer, items = [] } = result;
    const counts = `${plural(created, "item")} and ${plural(commentsAdded, "comment")}`;
    const kept = format === "devnexus"
      ? "was changed here more recently than in the file, and stays as it is"
      : "was changed both here and in the file, and keeps what was changed here";
    return [
      `Read as ${FORMATS[format]}: ${result.open} open, ${result.closed} closed.`,
      dryRun && items.length > 0 ? ["", preview(items, style), ""] : [],
      `${dryRun ? "Would add" : "Added"} ${counts}; ${updated} updated, ${unchanged} unchanged.`,
      renumbered.slice(0, MOST_NAMES).map(({ from, to }) =>
        `${from} belongs to another item here, so it became ${to}.`
      ),
      renumbered.length > MOST_NAMES ? `${renumbered.length - MOST_NAMES} more got new ids, which --json lists.` : [],
      keptNewer.map((id) => `${id} ${kept}.`),
      findings("Left out", result.leftOut, style),
      findings("Please check", result.notes, style),
      eligibility(result, style),
      dryRun
        ? ["", "Nothing was changed. To import, run it again without --dry-run."]
        : style.next("work-item list", ...result.open > (result.notSelected?.count ?? 0) ? ["run"] : []),
    ];
  },
});

const MOST_NAMES = 12;
const MOST_ROWS = 40;

function preview(items: NonNullable<ImportResult["items"]>, style: Style): Text {
  const openFirst = items.toSorted((a, b) => Number(!!a.closedAt) - Number(!!b.closedAt));
  const more = items.length - MOST_ROWS;
  const rows = openFirst.slice(0, MOST_ROWS).map(({ id, status, priority, blockedBy, title }) => {
    const waitsFor = blockedBy.length > 2 ? plural(blockedBy.length, "item") : blockedBy.join(", ");
    return [id, style.status(status), priority, waitsFor, title];
  });
  return [
    style.table(["ID", "STATUS", "PRIORITY", "BLOCKED BY", "TITLE"], rows),
    more > 0 ? `… and ${more} more, which --json lists.` : [],
  ];
}

function findings(heading: string, list: Finding[], style: Style): Text {
  const lines = list.map(({ what, names }) => {
    // Any one field may be the one that matters, while a few rows or items stand for the rest.
    const shown = what === "Fields" ? names : names.slice(0, MOST_NAMES);
    const more = names.length > shown.length ? `, and ${names.length - shown.length} more` : "";
    return style.wrap(`${what}: ${shown.join(", ")}${more}`, "    ", "  ");
  });
  return lines.length > 0 ? ["", style.bold(heading), lines] : [];
}

function eligibility({ notSelected }: ImportResult, style: Style): Text {
  return notSelected
    ? ["", style.wrap(`Agents will not take ${plural(notSelected.count, "open item")} yet. ${notSelected.remedy}`)]
    : [];
}

export default command;
if (import.meta.main) await runAlone(command);
