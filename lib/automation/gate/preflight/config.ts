import type { Workspace } from "../../../project/workspace.ts";
import { type Check, failed } from "../../../system/check.ts";
import { describeUnknownKey } from "../../../system/text/schema.ts";

const GATE_BLOCKS: PropertyKey[] = ["selector", "safety", "budget", "publication"];

/** A misspelt key in these blocks would silently remove a restriction, so it fails preflight. */
export function configChecks({ project: { unknownKeys, configPath } }: Workspace): Check[] {
  return unknownKeys.filter(({ path, nearest }) => [...path, nearest ?? ""].some((key) => GATE_BLOCKS.includes(key)))
    .map((key) => failed("config", `${configPath}: ${describeUnknownKey(key)}. Correct or remove it.`));
}
