import $, { type Path } from "dax";
import { writeAll } from "../lib/system/files/files.ts";
import { BUNDLE_FLAGS, type Environment, PERMISSION_FLAGS } from "../lib/system/host.ts";
import { runProgram } from "../lib/system/processes/programs.ts";

export interface Figure {
  what: string;
  value: number;
  unit: string;
  /** The release's value in the same run, if it can give one. */
  release?: number;
  atMost?: number;
  atLeast?: number;
  /** A goal that is only shown. It is missed before there is a regression. */
  atMostTimesRelease?: number;
  /** Whether `atMost` or `atLeast` can be met depends on the machine's speed, so missing it fails nothing. */
  dependsOnMachine?: boolean;
  /** The share by which the ratio to the release may be off, by the spread of the samples. It widens the tolerance. */
  noise?: number;
  /** For a figure that is noisier than most: the share by which it may be worse than the release's. */
  tolerance?: number;
  /** For a command that does more than it did in the release: how many times worse that may make it, and why. */
  doesMore?: { upTo: number; since: string };
  detail?: string;
}

export const REPOSITORY: Path = $.path(import.meta.url).join("../..");
export const PROGRAM: string[] = [Deno.execPath(), "run", ...BUNDLE_FLAGS, `${REPOSITORY.join("dist/dev-nexus.js")}`];

export function print(...lines: string[]): void {
  writeAll(Deno.stdout, new TextEncoder().encode(lines.map((line) => `${line}\n`).join("")));
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

export async function msOf(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** The times of each job. The jobs alternate, so that load on the machine affects all of them equally. */
export async function alternatingTimes(jobs: (() => Promise<unknown>)[], rounds = 21): Promise<number[][]> {
  const times = jobs.map((): number[] => []);
  for (let round = -2; round < rounds; round++) {
    for (const [index, job] of jobs.entries()) {
      const ms = await msOf(job);
      if (round >= 0) times[index].push(ms);
    }
  }
  return times;
}

export async function medianTimes(jobs: (() => Promise<unknown>)[], rounds?: number): Promise<number[]> {
  return (await alternatingTimes(jobs, rounds)).map(median);
}

/** A temporary folder with a home and a Git identity of its own, in which programs are run. */
export class Scratch implements Disposable {
  readonly folder: Path = $.path(Deno.makeTempDirSync({ prefix: "dev-nexus-measure-" })).realPathSync();
  readonly env: Environment = {
    PATH: "/usr/bin:/bin",
    HOME: this.folder.join("user").toString(),
    GIT_CONFIG_NOSYSTEM: "1",
    DENO_NO_UPDATE_CHECK: "1",
  };

  constructor() {
    this.write(
      "user/.gitconfig",
      "[user]\nname = Bench\nemail = bench@example.invalid\n[init]\ndefaultBranch = main\n",
    );
    this.write("empty.js", "");
  }

  write(path: string, text: string): string {
    return this.folder.join(path).writeTextSync(text).toString();
  }

  /** Returns the program's output, or throws if it fails. Calls are timed, so this avoids the overhead of dax's shell. */
  async run(words: string[], cwd = "."): Promise<string> {
    const { code, stdout, stderr } = await runProgram(words, { env: this.env, cwd: `${this.folder.join(cwd)}` });
    if (code !== 0) throw new Error(`${words.join(" ")} exited with ${code}: ${stderr}`);
    return stdout;
  }

  emptyScript(): Promise<string> {
    return this.run([Deno.execPath(), "run", "--quiet", "--no-config", ...PERMISSION_FLAGS, "empty.js"]);
  }

  /** Makes a repository that is a project with one component and a local tracker. */
  async project(name: string, config: object = {}): Promise<string> {
    const own = {
      version: 1,
      id: name,
      name,
      repo: { kind: "git", defaultBranch: "main" },
      workTracking: { provider: "local" },
    };
    this.write(`${name}/dev-nexus.project.json`, JSON.stringify({ ...own, ...config }));
    await this.commitAll(name);
    return this.folder.join(name).toString();
  }

  /** Makes a repository of a folder and its files. */
  async commitAll(name: string): Promise<void> {
    for (const args of [["init", "-q"], ["add", "."], ["commit", "-qm", "Start"]]) {
      await this.run(["git", ...args], name);
    }
  }

  [Symbol.dispose](): void {
    this.folder.ensureRemoveSync({ recursive: true });
  }
}

/** The most memory that a program held, by GNU time (Debian's package `time`). */
export async function peakMemoryMb(scratch: Scratch, words: string[], cwd: string): Promise<number> {
  const report = scratch.folder.join("peak-memory");
  await scratch.run(["time", "--format=%M", `--output=${report}`, ...words], cwd);
  return Number(report.readTextSync()) / 1024;
}
