import { findProjectRoot, type ProjectLocation } from "../../project/discovery.ts";
import type { Host } from "../../system/host.ts";
import { shellLine } from "../../system/processes/shell.ts";
import { isRecord } from "../../system/text/json.ts";
import { stripControls } from "../../system/text/text.ts";
import type { Command } from "../declaration.ts";
import { linesOf, Style, type Text } from "./style.ts";

/** JSON that is safe to show on a terminal too: what `JSON.stringify` leaves of the control characters is escaped. */
export function toJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, null, indent).replace(
    /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function toPage(text: Text): string {
  return linesOf(text).map((line) => `${line}\n`).join("");
}

/** Renders a result for people. Control sequences are stripped here, so that no renderer has to do it. */
export function renderResult<Result>(command: Command<never, Result>, result: Result, style: Style): string {
  return toPage(command.render(command.verbatim ? result : withoutControls(result), style));
}

/** Suggested commands name no project, so they start with a `cd` if the project is not the current one. */
export async function styleForProject(host: Host, style: Style, location: ProjectLocation): Promise<Style> {
  if (!location.projectRoot) return style;
  const rootOf = (location: ProjectLocation) => findProjectRoot(host, location).catch(() => undefined);
  const named = await rootOf(location);
  const own = await rootOf({});
  if (!named || named === own) return style;
  return new Style(style.colour, style.columns, [stripControls(shellLine(["cd", named], host.platform))]);
}

export function withoutControls<T>(value: T): T {
  if (typeof value === "string") return stripControls(value) as T;
  if (Array.isArray(value)) return value.map(withoutControls) as T;
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map((entry) => entry.map(withoutControls))) as T;
}
