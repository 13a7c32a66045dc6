import { isRecord } from "../system/json.ts";
import { stripControls } from "../system/text.ts";
import type { Command } from "./declaration.ts";
import { linesOf, type Style, type Text } from "./style.ts";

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

/** Stripping here, once, means that no renderer can forget to. */
export function renderResult<Result>(command: Command<never, Result>, result: Result, style: Style): string {
  return toPage(command.render(command.verbatim ? result : withoutControls(result), style));
}

export function withoutControls<T>(value: T): T {
  if (typeof value === "string") return stripControls(value) as T;
  if (Array.isArray(value)) return value.map(withoutControls) as T;
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map((entry) => entry.map(withoutControls))) as T;
}
