// Runs the files in bench/, or those whose names are given, and fails if a figure passes its limit.

import { Style } from "../lib/command/output/style.ts";
import { type Figure, print, REPOSITORY } from "./measure.ts";

const folder = REPOSITORY.join("scripts/bench");
const known = [...folder.readDirSync()].map(({ name }) => name.replace(/\.ts$/, "")).sort();
const unknown = Deno.args.filter((name) => !known.includes(name));
if (unknown.length > 0) throw new Error(`There is no benchmark ${unknown.join(", ")}. There are: ${known.join(", ")}.`);

let missed = 0;
for (const name of Deno.args.length > 0 ? Deno.args : known) {
  const measure: () => Promise<Figure[]> = (await import(folder.join(`${name}.ts`).toFileUrl().href)).default;
  const rows = (await measure()).map(({ what, value, unit, atMost = Infinity, atLeast = 0, detail }) => {
    const isMet = value <= atMost && value >= atLeast;
    if (!isMet) missed++;
    const limit = atMost < Infinity ? `≤ ${atMost}` : atLeast > 0 ? `≥ ${atLeast}` : "";
    return [what, `${Number(value.toPrecision(3))} ${unit}`, limit, limit && (isMet ? "met" : "MISSED"), detail];
  });
  print(...new Style().table([name.toUpperCase(), "MEASURED", "LIMIT", "", ""], rows), "");
}
Deno.exit(missed > 0 ? 1 : 0);
