/** Longer timers overflow and fire at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Resolves after `ms`, or as soon as `signal` aborts. */
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const timer = setTimeout(wake, Math.min(ms, LONGEST_TIMER_MS));
    signal?.addEventListener("abort", wake);
    function wake(): void {
      clearTimeout(timer);
      signal?.removeEventListener("abort", wake);
      resolve();
    }
  });
}

/** For code that cannot await. Nothing else runs meanwhile. */
export function blockFor(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** Whether `promise` resolves or rejects within `ms`, and before `stop` aborts. Leaves no timer behind. */
export async function finishesWithin(promise: Promise<unknown>, ms: number, stop?: AbortSignal): Promise<boolean> {
  const finished = new AbortController();
  promise.then(() => finished.abort(), () => finished.abort());
  await sleep(ms, stop ? AbortSignal.any([finished.signal, stop]) : finished.signal);
  return finished.signal.aborted;
}

/** The last instant that sorts correctly as ISO 8601 text. */
const END_OF_TIME = Date.UTC(9999, 11, 31);

export function later(from: Date | string, ms: number): string {
  return new Date(Math.min(new Date(from).getTime() + ms, END_OF_TIME)).toISOString();
}

export function msBetween(from: Date | string, to: Date | string): number {
  return new Date(to).getTime() - new Date(from).getTime();
}

/** Orders ISO 8601 times in UTC. `localeCompare` would do too, but its first call takes several milliseconds. */
export function compareTimes(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

export function formatDuration(ms: number): string {
  if (ms < 1000) return `${Math.max(0, Math.round(ms))} ms`;
  const seconds = Math.round(ms / 1000);
  if (seconds < 60) return `${seconds} s`;
  const [large, small, units] = seconds < 3600
    ? [Math.floor(seconds / 60), seconds % 60, ["min", "s"]]
    : [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, ["h", "min"]];
  return small === 0 ? `${large} ${units[0]}` : `${large} ${units[0]} ${small} ${units[1]}`;
}
