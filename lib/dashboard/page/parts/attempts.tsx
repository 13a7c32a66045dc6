import type { JSX } from "preact";
import type { Feedback } from "../../../store/items/feedback.ts";
import type { Attempt } from "../../../store/runs/attempts.ts";
import { formatDuration, msBetween } from "../../../system/time.ts";
import { runHref } from "../address.ts";
import { spendOf } from "../words.ts";
import { Badge, StatusBadge } from "./badge.tsx";
import { Ago } from "./time.tsx";

export function AttemptList({ attempts }: { attempts: Attempt[] }): JSX.Element {
  return (
    <ul class="card rows">
      {attempts.map((attempt, index) => {
        const { runId, outcome, reason, failedCheck, startedAt, finishedAt, profileId, usageShared, parked } = attempt;
        const spend = spendOf(attempt);
        return (
          <li key={index} class="attempt">
            <div class="actions">
              <StatusBadge status={outcome ?? "started"} />
              {parked && <Badge tone="warn">Parked after it</Badge>}
              <p class="meta">
                <span>
                  <a class="link" href={runHref(runId)}>Attempt {index + 1}</a>
                </span>
                <Ago time={startedAt} />
                {finishedAt && <span>{formatDuration(msBetween(startedAt, finishedAt))}</span>}
                {profileId && <span>{profileId}</span>}
                {spend && <span>{spend}{usageShared && ", its share of the run"}</span>}
              </p>
            </div>
            {reason && <p class="prose">{reason}</p>}
            {failedCheck && (
              <details>
                <summary>
                  <code>{failedCheck.command}</code> failed
                </summary>
                <pre class="log">{failedCheck.output}</pre>
              </details>
            )}
          </li>
        );
      })}
    </ul>
  );
}

export function FeedbackList({ feedback }: { feedback: Feedback[] }): JSX.Element {
  return (
    <>
      {feedback.map(({ author, createdAt, file, line, text }, index) => (
        <article key={index} class="comment">
          <p class="meta">
            <strong>{author}</strong>
            {file && <span class="ref">{file}{line && `:${line}`}</span>}
            <Ago time={createdAt} />
          </p>
          <p class="prose">{text}</p>
        </article>
      ))}
    </>
  );
}
