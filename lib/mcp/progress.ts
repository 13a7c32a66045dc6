import { type Progress, silentProgress } from "../command/output/progress.ts";
import { shorten, stripControls } from "../system/text/text.ts";

const INTERVAL_MS = 2000;

/** Sends a notification at intervals until `work` ends, since clients abandon a call that stays silent. */
export async function withProgressNotifications<T>(
  notify: (params: { progress: number; message: string }) => Promise<void>,
  work: (progress: Progress) => Promise<T>,
): Promise<T> {
  let count = 0;
  let message = "Working";
  // If the client has gone, the call is aborted through its signal.
  const timer = setInterval(() => notify({ progress: ++count, message }).catch(() => {}), INTERVAL_MS);
  const panel = ([line]: string[]) => void (message = line ? shorten(stripControls(line), 200) : message);
  try {
    return await work({ ...silentProgress, panel });
  } finally {
    clearInterval(timer);
  }
}
