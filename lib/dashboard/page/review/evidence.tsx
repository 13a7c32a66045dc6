import type { ComponentChildren, JSX } from "preact";
import type { ShownChange } from "../../../review/show.ts";
import { AttemptList, FeedbackList } from "../parts/attempts.tsx";
import { Badge, toneOf } from "../parts/badge.tsx";
import { flagMeaning, FlagReasons, MeaningBadge, PROOFS } from "../parts/change-facts.tsx";
import { Section } from "../parts/frame.tsx";
import { Message, OutsideLink } from "../parts/text.tsx";
import { counted, humanize } from "../words.ts";

const SHOWN_FILES = 4;

/** What speaks for and against a change, apart from its diff. */
export function Evidence({ shown }: { shown: ShownChange }): JSX.Element {
  const { change: { proof, proofSummary, flags, secondOpinion }, verification, attempts, feedback, agentSummary, url } =
    shown;
  return (
    <>
      <ul class="card rows evidence" aria-label="Evidence">
        {flags.map(({ kind, files, reasons }) => (
          <Finding key={kind} label={<MeaningBadge of={flagMeaning(kind)} />}>
            {flagMeaning(kind).text} {files.slice(0, SHOWN_FILES).map((file) => <code key={file}>{file}</code>)}
            {files.length > SHOWN_FILES && `and ${files.length - SHOWN_FILES} more`}
            <FlagReasons flags={[{ kind, files, reasons }]} />
          </Finding>
        ))}
        {secondOpinion?.verdict === "approved" && (
          <Finding label={<Badge tone="good" icon="check">Reviewer approved</Badge>}>
            <p class="prose said">{secondOpinion.summary}</p>
            {secondOpinion.unread.length > 0 && `It was not shown ${secondOpinion.unread.join(", ")}.`}
          </Finding>
        )}
        {(secondOpinion?.verdict === "awaited" || secondOpinion?.verdict === "outdated") && (
          <Finding label={<Badge icon="dash">Not reviewed yet</Badge>}>{secondOpinion.summary}</Finding>
        )}
        <Finding label={<MeaningBadge of={PROOFS[proof]} />}>
          <Message text={proofSummary ?? PROOFS[proof].text} />
        </Finding>
        {verification.length === 0 && (
          <Finding label={<Badge icon="dash">No checks</Badge>}>None ran when it landed.</Finding>
        )}
        {[...Map.groupBy(verification, ({ status }) => status)].map(([status, checks]) => (
          <Finding
            key={status}
            label={
              <Badge tone={toneOf(status)} icon={status === "passed" ? "check" : "warning"}>
                Checks {humanize(status).toLowerCase()}
              </Badge>
            }
          >
            {checks.map(({ command }, index) => <code key={index}>{command}</code>)}
          </Finding>
        ))}
        {url && (
          <Finding label="Pull request">
            <OutsideLink url={url} />
          </Finding>
        )}
        {agentSummary && (
          <Finding label="The agent said">
            <p class="prose said">{agentSummary}</p>
          </Finding>
        )}
        {attempts.length > 0 && (
          <Finding label={counted(attempts.length, "attempt")}>
            <details>
              <summary>{attempts.map(({ outcome }) => humanize(outcome ?? "started")).join(" → ")}</summary>
              <AttemptList attempts={attempts} />
            </details>
          </Finding>
        )}
      </ul>
      {feedback.length > 0 && (
        <Section title="Feedback">
          <FeedbackList feedback={feedback} />
        </Section>
      )}
    </>
  );
}

function Finding({ label, children }: { label: ComponentChildren; children: ComponentChildren }): JSX.Element {
  return (
    <li>
      <span class="aside">{label}</span>
      <div>{children}</div>
    </li>
  );
}
