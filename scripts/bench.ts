// Runs the files in bench/, or those whose names are given, and prints how far each figure is from its goal. It fails if
// a figure is worse than the newest release's in the same run, or misses a goal that does not depend on the machine.

import { Style } from "../lib/command/output/style.ts";
import { messageOf } from "../lib/system/errors.ts";
import { formatDuration } from "../lib/system/time.ts";
import { Build, type Builds } from "./bench/support/builds.ts";
import { builtRelease, newestRelease } from "./bench/support/release.ts";
import { confirmed, judge, rounded } from "./bench/support/verdict.ts";
import { type Figure, print, REPOSITORY } from "./measure.ts";

/** Its agents sleep for longer than all other benchmarks take together. */
const ONLY_ON_REQUEST = "parallel";

function giveUp(message: string): never {
  print(`error: ${message}`);
  Deno.exit(2);
}

const folder = REPOSITORY.join("scripts/bench");
const known = [...folder.readDirFilePathsSync()].map((file) => file.basename().replace(/\.ts$/, "")).sort();
const unknown = Deno.args.filter((name) => name !== "all" && !known.includes(name));
if (unknown.length > 0) giveUp(`There is no benchmark ${unknown.join(", ")}. There are: all, ${known.join(", ")}.`);
const named = Deno.args.includes("all") ? known : Deno.args;

const releaseCheckout = await builtRelease(REPOSITORY).catch((error) => giveUp(messageOf(error)));
const builds: Builds = [new Build("ours", REPOSITORY), new Build("release", releaseCheckout)];
print(`The release is ${newestRelease(REPOSITORY).version}.`, "");

const [excuses, faults]: string[][] = [[], []];
for (const name of named.length > 0 ? named : known.filter((name) => name !== ONLY_ON_REQUEST)) {
  const measure: (builds: Builds) => Promise<Figure[]> =
    (await import(`${folder.join(`${name}.ts`).toFileUrl()}`)).default;
  const start = performance.now();
  const figures = await confirmed(
    () => measure(builds),
    (failed) => print(`Measuring ${name} again, because of: ${failed.map(({ what }) => what.trim()).join("; ")}`),
  );
  const rows = figures.map((figure) => {
    const { what, value, unit, release, noise, detail } = figure;
    const { timesRelease, goals, excuse, fault } = judge(figure);
    if (excuse) excuses.push(`  ${name}: ${what.trim()} is ${excuse}.`);
    if (fault) faults.push(`  ${name}: ${what.trim()}: ${fault}.`);
    const mark = fault ? "FAILED" : excuse ? "by design" : "";
    const compared = [release && rounded(release), timesRelease?.toFixed(2), noise && `±${(noise * 100).toFixed(0)}%`];
    return [what, `${rounded(value)} ${unit}`, ...compared, mark, goals.join("; "), detail];
  });
  const title = `${name.toUpperCase()} (${formatDuration(performance.now() - start)})`;
  print(...new Style().table([title, "MEASURED", "RELEASE", "RATIO", "NOISE", "", "GOAL", ""], rows), "");
}

if (named.length === 0) print(`${ONLY_ON_REQUEST} was left out, since it takes six minutes. Name it, or all.`, "");
if (excuses.length > 0) print("Worse than the release by design:", ...excuses, "");
print(...faults.length > 0 ? ["Failed in both measurements:", ...faults] : ["Nothing has regressed."]);
Deno.exit(faults.length > 0 ? 1 : 0);
