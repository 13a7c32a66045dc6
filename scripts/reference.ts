// Writes docs/reference from the declarations and schemas. A test fails when those pages are stale.

import { join } from "node:path";
import { ERROR_CODES } from "../lib/system/error-codes.ts";
import { writeFile } from "../lib/system/files/files.ts";
import { fileURLToPath } from "../lib/system/files/paths.ts";
import { commandsPage } from "./reference/commands.ts";
import { configPage, projectSchemaFile } from "./reference/config.ts";
import { code, page, table } from "./reference/markdown.ts";
import { mcpPage } from "./reference/mcp-tools.ts";

export const REFERENCE_FOLDER: string = fileURLToPath(new URL("../docs/reference", import.meta.url));

function errorsPage(): string {
  return page(
    "# Error codes",
    "A failure has one of these as its `code`, with the cause in `error` and the fix in `hint`. Codes are never renamed.",
    table(["Code", "Meaning"], Object.entries(ERROR_CODES).map(([name, meaning]) => [code(name), meaning])),
  );
}

/** Each page by its file name. */
export async function referencePages(): Promise<Record<string, string>> {
  return {
    "commands.md": await commandsPage(),
    "mcp-tools.md": await mcpPage(),
    "config.md": configPage(),
    "errors.md": errorsPage(),
    "project.schema.json": projectSchemaFile(),
  };
}

if (import.meta.main) {
  for (const [name, text] of Object.entries(await referencePages())) writeFile(join(REFERENCE_FOLDER, name), text);
}
