import type { Path } from "dax";
import { alternatingTimes, type Figure, median } from "../../measure.ts";
import { noiseOf } from "./verdict.ts";

/** A built checkout. Benchmarks give each build projects of its own, since a release cannot read a newer store. */
export class Build {
  /** The words that start it, with the flags that its own first line names. */
  readonly program: string[];

  constructor(readonly name: "ours" | "release", readonly checkout: Path) {
    const bundle = checkout.join("dist/dev-nexus.js");
    this.program = [Deno.execPath(), ...bundle.readTextSync().match(/ deno (run .*)/)![1].split(" "), `${bundle}`];
  }

  /** The modules that write records faster than its commands could. */
  async library() {
    const load = (path: string) => {
      const file = this.checkout.join("lib", path);
      // In the first release, some of them are one folder further up.
      return import((file.existsSync() ? file : file.join("../..", file.basename())).toFileUrl().href);
    };
    return {
      ...await load("automation/run/cycles.ts") as typeof import("../../../lib/automation/run/cycles.ts"),
      ...await load("backlog/claims/claims.ts") as typeof import("../../../lib/backlog/claims/claims.ts"),
      ...await load("project/project.ts") as typeof import("../../../lib/project/project.ts"),
      ...await load("project/workspace.ts") as typeof import("../../../lib/project/workspace.ts"),
      ...await load("store/items/items.ts") as typeof import("../../../lib/store/items/items.ts"),
      ...await load("store/items/local-records.ts") as typeof import("../../../lib/store/items/local-records.ts"),
      ...await load("store/records.ts") as typeof import("../../../lib/store/records.ts"),
      ...await load("store/runs/cycles.ts") as typeof import("../../../lib/store/runs/cycles.ts"),
      ...await load("store/runs/runs.ts") as typeof import("../../../lib/store/runs/runs.ts"),
      ...await load("system/host.ts") as typeof import("../../../lib/system/host.ts"),
    };
  }
}

export type Builds = [ours: Build, release: Build];

export type Pair = Pick<Figure, "value" | "noise"> & { release: number };

/** What `measure` gives for each build, one after the other. */
export async function ofEach([ours, release]: Builds, measure: (build: Build) => Promise<number>): Promise<Pair> {
  return { value: await measure(ours), release: await measure(release) };
}

/** The median time that `job` takes with each build, and that of each other job. All of them alternate. */
export async function timesOf(
  builds: Builds,
  job: (build: Build) => Promise<unknown>,
  { rounds = 15, beside = [] }: { rounds?: number; beside?: (() => Promise<unknown>)[] } = {},
): Promise<[Pair & { unit: "ms" }, ...number[]]> {
  const jobs = [...builds.map((build) => () => job(build)), ...beside];
  const [ours, release, ...others] = await alternatingTimes(jobs, rounds);
  const times = { value: median(ours), release: median(release), noise: noiseOf(ours, release) };
  return [{ ...times, unit: "ms" }, ...others.map(median)];
}

/** Times as multiples of an empty script's. Little of that is JavaScript, so the multiple depends on the processor. */
export function timesEmpty({ value, release, noise }: Pair, empty: number): Omit<Figure, "what"> {
  const detail = `${value.toFixed(0)} ms against ${empty.toFixed(0)} ms`;
  return { value: value / empty, release: release / empty, noise, unit: "× empty", dependsOnMachine: true, detail };
}
