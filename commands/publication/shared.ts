import * as z from "zod";
import { field } from "../../lib/command/fields.ts";
import type { Style, Text } from "../../lib/command/output/style.ts";
import type { PushResult } from "../../lib/publication/push.ts";
import type { Check } from "../../lib/system/check.ts";

export const allowSecrets = field(z.boolean().optional(), "Also push commits that add a secret; not inside a run");

/** The table has no header, so that messages are not truncated: each ends with its fix. */
export function checkLines(checks: Check[], style: Style): Text {
  return style.table(
    null,
    checks.map(({ status, warning, message }) => [style.status(warning ? "warning" : status), message]),
  );
}

export function pushLine({ pushed, decision: { type, reason } }: PushResult, style: Style): string {
  if (pushed) return `${style.green("Pushed.")} ${reason}`;
  return `${type === "blocked" ? style.red("Blocked.") : "Nothing was pushed."} ${reason}`;
}
