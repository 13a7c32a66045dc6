import { type Figure, median } from "../../measure.ts";

/** How much worse than the release's a figure may be before that counts as more than noise. */
export const TOLERANCE = 0.1;

export interface Verdict {
  /** The figure as a multiple of the release's, if the release can give it. */
  timesRelease?: number;
  /** Each goal, and how far the figure is from it. */
  goals: string[];
  /** Why it is accepted although it is worse than the release's. */
  excuse?: string;
  /** Why it fails the run. */
  fault?: string;
}

export const rounded = (value: number): number => Number(value.toPrecision(3));

const percent = (share: number): string => `${Math.abs(share * 100).toFixed(0)}%`;

/** `spare` is the share of the goal by which the figure is better. */
function distance(goal: string, spare: number): string {
  return `${goal}: ${spare >= 0 ? `met, ${percent(spare)} to spare` : `missed by ${percent(spare)}`}`;
}

/** About two standard errors of the ratio of two medians, from samples that were taken in pairs. Outliers do not count. */
export function noiseOf(ours: number[], release: number[]): number {
  const ratios = ours.map((value, index) => Math.log(value / release[index]));
  const middle = median(ratios);
  return 4 * median(ratios.map((ratio) => Math.abs(ratio - middle))) / Math.sqrt(ratios.length);
}

export function judge(figure: Figure): Verdict {
  const { value, release, atMost, atLeast, atMostTimesRelease, dependsOnMachine, doesMore } = figure;
  if (![value, release ?? 1].every(Number.isFinite) || release === 0) {
    return { goals: [], fault: "it was not measured" };
  }
  const timesRelease = release && value / release;
  const goals = [
    ...atMostTimesRelease && timesRelease
      ? [distance(`≤ ${atMostTimesRelease} × release`, 1 - timesRelease / atMostTimesRelease)]
      : [],
    ...atMost ? [distance(`≤ ${atMost}`, 1 - value / atMost)] : [],
    ...atLeast ? [distance(`≥ ${atLeast}`, value / atLeast - 1)] : [],
  ];
  const verdict = { timesRelease, goals };

  if (!dependsOnMachine && (value > (atMost ?? Infinity) || value < (atLeast ?? -Infinity))) {
    return { ...verdict, fault: "it misses a goal that holds on any machine" };
  }
  if (timesRelease === undefined) return verdict;
  // A figure with a lower limit is a rate, of which more is better.
  const worse = atLeast ? 1 / timesRelease : timesRelease;
  const allowed = 1 + (figure.tolerance ?? TOLERANCE) + (figure.noise ?? 0);
  const what = `${percent(worse - 1)} worse than the release`;
  if (!doesMore || worse <= 1) return worse <= allowed ? verdict : { ...verdict, fault: `it is ${what}` };
  if (worse <= doesMore.upTo * allowed) return { ...verdict, excuse: `${what}, since ${doesMore.since}` };
  return { ...verdict, fault: `it is ${what}, and only ${percent(doesMore.upTo - 1)} is by design` };
}

/** Measures again if a figure fails. Noise seldom strikes one figure twice, so only one that fails both times is kept. */
export async function confirmed(
  measure: () => Promise<Figure[]>,
  onRepeat: (failed: Figure[]) => void,
): Promise<Figure[]> {
  const first = await measure();
  const failed = first.filter((figure) => judge(figure).fault);
  if (failed.length === 0) return first;
  onRepeat(failed);
  const second = await measure();
  return first.map((figure, index) => failed.includes(figure) ? second[index] : figure);
}
