import type { ComponentChildren, JSX } from "preact";
import { formatRef, type Run } from "../../../store/records.ts";
import { StatusBadge, toneOf, VerdictBadge } from "../parts/badge.tsx";
import { Empty, Pending, Section } from "../parts/frame.tsx";
import { Icon } from "../parts/icon.tsx";
import { ItemRow } from "../parts/item-link.tsx";
import { Log } from "../parts/log.tsx";
import { Facts, OutsideLink } from "../parts/text.tsx";
import { Elapsed } from "../parts/time.tsx";
import { useQuery } from "../queries.ts";
import { clockTime, COMMIT_STATES, compact, counted, dollars, humanize, reportOf, shortId, took } from "../words.ts";

export function RunDetails({ id }: { id: string }): JSX.Element {
  const found = useQuery("automation find-runs", { runId: id });
  if (!found.data) return <Pending of={found} />;
  // An attempt that the gate refused may have the same id as a launched run.
  const run = found.data.runs.find(({ launched }) => launched) ?? found.data.runs[0];
  if (!run) return <Empty icon="search" title="There is no such run" />;

  const { usage, progress } = run;
  const isLive = run.status === "started";
  return (
    <>
      <div class="panel-title">
        <h2>{reportOf(run)?.summary ?? run.summary ?? (isLive ? "This run is under way" : run.id)}</h2>
      </div>
      <Facts
        facts={{
          Started: clockTime(run.startedAt),
          Took: isLive ? <Elapsed since={run.startedAt} /> : took(run),
          Host: run.host,
          Agent: run.profileId,
          "Tokens in": typeof usage?.inputTokens === "number" && compact(usage.inputTokens),
          "Tokens out": typeof usage?.outputTokens === "number" && compact(usage.outputTokens),
          Cost: typeof usage?.costUsd === "number" ? dollars(usage.costUsd) : !isLive && "Not reported",
        }}
      />
      {!isLive && <Comparison run={run} />}
      {!!progress?.workItems.length && (
        <Section title="Items whose status changed">
          <ul class="card rows">
            {progress.workItems.map((item) => (
              <ItemRow key={formatRef(item)} address={formatRef(item)} title={item.title}>
                <StatusBadge status={item.status} />
              </ItemRow>
            ))}
          </ul>
        </Section>
      )}
      {run.logPath && (
        <Section title="Log">
          <Log runId={id} isLive={isLive} />
        </Section>
      )}
    </>
  );
}

/** Shows what the agent reported beside what DevNexus checked. */
function Comparison({ run }: { run: Run }): JSX.Element {
  const { status, reason, error, commitIds, verification, publicationDecision: decision, evidence, progress } = run;
  const report = reportOf(run);
  return (
    <table class="comparison card">
      <thead>
        <tr>
          <td />
          <th scope="col">The agent reported</th>
          <th scope="col">DevNexus checked</th>
        </tr>
      </thead>
      <tbody>
        <Row name="Outcome" reported={[report && <StatusBadge key="status" status={report.status} />, report?.error]}>
          {[
            evidence && <VerdictBadge key="verdict" verdict={evidence.verdict} />,
            reason && `Recorded as ${status}: ${humanize(reason).toLowerCase()}.`,
            !report && error,
          ]}
        </Row>
        <Row name="Commits" reported={commitIds.map((id) => <code key={id}>{shortId(id)}</code>)}>
          {evidence?.commits.map(({ id, state, componentId }) => (
            <Finding key={id} state={state}>
              <code>{shortId(id)}</code> {COMMIT_STATES[state]}
              {componentId && ` (${componentId})`}
            </Finding>
          ))}
        </Row>
        <Row
          name="Checks"
          reported={verification.map(({ command, status, summary }, index) => (
            <span key={index}>
              <code>{command}</code> {humanize(status).toLowerCase()}
              {summary && `: ${summary}`}
            </span>
          ))}
        >
          {evidence?.checks.map(({ status, message }, index) => <Finding key={index} state={status}>{message}
          </Finding>)}
        </Row>
        <Row
          name="Result"
          reported={[
            decision && `${humanize(decision.type)}${decision.targetBranch ? `, into ${decision.targetBranch}` : ""}`,
            decision?.reason,
            decision?.prUrl && <OutsideLink key="link" url={decision.prUrl} />,
          ]}
        >
          {[
            progress &&
            `${counted(progress.newCommitCount, "new commit")}, ${counted(progress.workItems.length, "item")} moved`,
          ]}
        </Row>
      </tbody>
    </table>
  );
}

function Row(
  { name, reported, children = [] }: { name: string; reported: ComponentChildren[]; children?: ComponentChildren[] },
): JSX.Element {
  const cell = (lines: ComponentChildren[], none: string) => (
    <td>
      {lines.some(Boolean) ? lines.map((line, index) => line && <p key={index}>{line}</p>) : <p class="none">{none}</p>}
    </td>
  );
  return (
    <tr>
      <th scope="row">{name}</th>
      {cell(reported, "Nothing on record")}
      {cell(children, "Nothing checked")}
    </tr>
  );
}

function Finding({ state, children }: { state: string; children: ComponentChildren }): JSX.Element {
  const tone = toneOf(state);
  return (
    <span class={`finding ${tone}`}>
      <Icon name={tone === "bad" ? "cross" : tone === "good" ? "check" : "dash"} />
      <span>{children}</span>
    </span>
  );
}
