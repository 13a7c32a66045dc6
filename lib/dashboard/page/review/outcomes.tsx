import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Change } from "../../../review/change.ts";
import type { Decision } from "../../../review/decisions.ts";
import type { DecisionInput, DecisionJob } from "../../decision-queue.ts";
import type { DecisionName } from "../../offered.ts";
import { changeHref } from "../address.ts";
import { Dot } from "../parts/badge.tsx";
import { Problem, Warnings } from "../parts/frame.tsx";
import { Icon } from "../parts/icon.tsx";
import { Message, OutsideLink } from "../parts/text.tsx";
import type { Failure } from "../server-calls.ts";
import { changeIdsOf, type Decisions, hasSucceeded, VERBS } from "./decisions.ts";

interface Props {
  decisions: Decisions;
  changes: Change[];
}

/** Decisions under way, the last one that was carried out, and each refusal that no later decision has replaced. */
export function Outcomes({ decisions, changes }: Props): JSX.Element {
  const shown = decisions.jobs.filter((job, index, all) => {
    if (job.state !== "ended") return true;
    const later = all.slice(index + 1);
    if (hasSucceeded(job)) return later.length === 0 || job.warnings.length > 0;
    return !later.some((other) => changeIdsOf(other).includes(changeIdsOf(job)[0]));
  });
  return (
    <section class="outcomes" aria-label="Decisions" aria-live="polite">
      {shown.map((job) => <Outcome key={job.id} job={job} decisions={decisions} changes={changes} />)}
    </section>
  );
}

function Outcome({ job, decisions, changes }: Props & { job: DecisionJob }): JSX.Element {
  const { name, inputs, state, progress, result, failure } = job;
  const { verb, doing, done } = VERBS[name];
  const ids = changeIdsOf(job);
  const [problem, setProblem] = useState<Failure>();
  async function decide(name: DecisionName, input: DecisionInput): Promise<void> {
    const reply = await decisions.decide(name, [input]);
    setProblem(reply.ok ? undefined : reply);
  }
  if (state !== "ended") {
    return (
      <div class="outcome-card busy" aria-busy="true">
        <Dot tone="busy" pulses />
        <div>
          <p>
            <strong>{doing} {ids.join(", ")}</strong>
          </p>
          <p class="aside">
            {state === "waiting" ? "It waits for the decision before it." : progress ?? "Preparing the result"}
          </p>
          <p class="hint">It goes on if you close this page.</p>
        </div>
      </div>
    );
  }

  const isDone = hasSucceeded(job);
  // Older successes are hidden by this one, and would show again without it.
  const toDismiss = decisions.jobs.filter((each) => each === job || isDone && hasSucceeded(each));
  return (
    <div class={`outcome-card ${isDone ? "good" : "bad"}`} role={isDone ? undefined : "alert"}>
      <Icon name={isDone ? "check" : "warning"} />
      <div>
        {isDone ? <Message text={result!.summary} /> : (
          <p>
            <strong>
              <a href={changeHref(ids[0])}>{ids.join(", ")}</a> was not {job.completed > 0 && "fully "}
              {done}.
            </strong>
          </p>
        )}
        {failure && (
          <p>
            {failure.error} <Message text={failure.hint} />
          </p>
        )}
        {result?.reason && (
          <Refusal
            decision={result}
            changes={changes}
            verb={verb}
            onInclude={(id) => decide(name, { ...inputs[0], ids: [...ids, id] })}
          />
        )}
        {result?.reason === "depends" && (
          <p class="actions">
            <button
              type="button"
              class="button primary"
              onClick={() => decide(name, { ...inputs[0], withDependents: true })}
            >
              {verb} with dependents
            </button>
            <span class="hint">
              As <code>--with-dependents</code>: it also takes any that those cannot be {done} without.
            </span>
          </p>
        )}
        <Warnings of={{ warnings: job.warnings }} />
        <Problem failure={problem} />
      </div>
      {isDone && name === "review reject" && (
        <button
          type="button"
          class="link"
          onClick={() => decide("review restore", { ids: result!.changes.map(({ id }) => id) })}
        >
          Undo
        </button>
      )}
      <button type="button" class="close" aria-label="Dismiss" onClick={() => toDismiss.forEach(decisions.dismiss)}>
        <Icon name="cross" />
      </button>
    </div>
  );
}

interface RefusalProps {
  decision: Decision;
  changes: Change[];
  verb: string;
  /** Decides again, with one more change. */
  onInclude(id: string): void;
}

function Refusal({ decision, changes, verb, onInclude }: RefusalProps): JSX.Element {
  const { reason, summary, remedy, related, verification, url } = decision;
  const isCheck = reason === "check_failed";
  // For these two, the command's remedy names flags that the buttons below stand for.
  const hasButtons = reason === "depends" || isCheck && related.length > 0;
  return (
    <>
      <p>
        <Message text={summary} />{" "}
        {url ? <OutsideLink url={url}>Merge it there</OutsideLink> : !hasButtons && remedy && <Message text={remedy} />}
      </p>
      {verification.filter(({ status }) => status === "failed").map(({ command, output }) =>
        output.length > 0 && (
          <pre key={command} class="log" tabIndex={0} aria-label={`Output of ${command}`}>{output.join("\n")}</pre>
        )
      )}
      {related.length > 0 && (
        <div>
          <p class="aside">
            {isCheck ? "It may belong with another undecided change:" : "The other changes concerned:"}
          </p>
          <ul class="card rows related">
            {related.map((id) => (
              <li key={id}>
                <a class="ref link" href={changeHref(id)}>{id}</a>
                <span class="title">{changes.find((each) => each.id === id)?.title}</span>
                {isCheck && (
                  <button
                    type="button"
                    class="link"
                    aria-label={`${verb} together with ${id}`}
                    onClick={() => onInclude(id)}
                  >
                    {verb} together
                  </button>
                )}
              </li>
            ))}
          </ul>
        </div>
      )}
    </>
  );
}
