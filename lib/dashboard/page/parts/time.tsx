import type { JSX } from "preact";
import { formatDuration } from "../../../system/time.ts";
import { connection } from "../server-calls.ts";
import { useWatched, Watched } from "../watched.ts";
import { ago } from "../words.ts";

/** The page's clock. It stops while the server is unreachable, since a run may have ended in the meantime. */
const now = new Watched(Date.now());
setInterval(() => connection.value === "live" && (now.value = Date.now()), 1000);

export function Ago({ time }: { time: string }): JSX.Element {
  return <time dateTime={time} title={new Date(time).toLocaleString()}>{ago(time, useWatched(now))}</time>;
}

export function Elapsed({ since }: { since: string }): JSX.Element {
  const seconds = Math.max(1, Math.floor((useWatched(now) - Date.parse(since)) / 1000));
  return <span class="elapsed">{formatDuration(seconds * 1000)}</span>;
}
