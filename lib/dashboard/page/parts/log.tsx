import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { useQuery } from "../queries.ts";
import { Pending } from "./frame.tsx";

const LINES = 300;

/** The end of a run's log. It keeps to the last line, unless the reader has scrolled up. */
export function Log({ runId, isLive }: { runId: string; isLive: boolean }): JSX.Element {
  const tail = useQuery("automation tail", { runId, lines: LINES }, isLive ? undefined : "ended");
  const box = useRef<HTMLPreElement>(null);
  const follows = useRef(true);
  useLayoutEffect(() => {
    if (box.current && follows.current) box.current.scrollTop = box.current.scrollHeight;
  }, [tail.data]);

  if (tail.failure?.code === "no_log" || tail.failure?.code === "other_host") {
    return <p class="aside">{tail.failure.error}</p>;
  }
  if (!tail.data) return <Pending of={tail} />;
  const { lines, more } = tail.data;
  return (
    <pre
      ref={box}
      class="log"
      tabIndex={0}
      role="region"
      aria-label={`Log of ${runId}`}
      onScroll={({ currentTarget: { scrollHeight, scrollTop, clientHeight } }) =>
        follows.current = scrollHeight - scrollTop - clientHeight < 24}
    >
      {more && <span class="log-note">For earlier lines: dev-nexus automation logs {runId}</span>}
      {lines.length === 0 && <span class="log-note">The agent has printed nothing{isLive && " yet"}.</span>}
      {lines.join("\n")}
    </pre>
  );
}
