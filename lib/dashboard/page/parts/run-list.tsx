import type { JSX } from "preact";
import type { Run } from "../../../store/records.ts";
import { runHref } from "../address.ts";
import { clockTime, counted, humanize, spendOf, took } from "../words.ts";
import { Dot, toneOf, VerdictBadge } from "./badge.tsx";
import { Elapsed } from "./time.tsx";

export function RunList({ runs }: { runs: Run[] }): JSX.Element {
  const namesHosts = new Set(runs.flatMap(({ host }) => host ?? [])).size > 1;
  return (
    <ul class="card rows runs">
      {runs.map((run) => (
        <li key={run.id + run.startedAt}>
          <a class="run-row" href={runHref(run.id)}>
            <span class="outcome">
              <Dot tone={toneOf(run.status)} pulses={run.status === "started"} />
              {humanize(run.status)}
            </span>
            <span class="what">
              <span class="title">{run.summary ?? run.error ?? run.id}</span>
              <span class="meta">
                <span>{clockTime(run.startedAt)}</span>
                {namesHosts && run.host && <span>{run.host}</span>}
                {run.status === "started" && <Elapsed since={run.startedAt} />}
                {detailsOf(run).map((detail) => <span key={detail}>{detail}</span>)}
              </span>
            </span>
            <span class="verdict">{run.evidence && <VerdictBadge verdict={run.evidence.verdict} />}</span>
          </a>
        </li>
      ))}
    </ul>
  );
}

function detailsOf(run: Run): string[] {
  const done = run.progress?.workItems.filter(({ status }) => status === "done").length;
  const commits = run.progress?.newCommitCount;
  return [
    took(run),
    run.reason && humanize(run.reason),
    run.count > 1 && `${run.count} times`,
    done && `${counted(done, "item")} done`,
    commits && counted(commits, "commit"),
    spendOf(run),
  ].filter((detail) => typeof detail === "string");
}
