import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Overview } from "../../../reports/overview.ts";
import { formatRef } from "../../../store/records.ts";
import { Problem } from "../parts/frame.tsx";
import { useAction } from "../queries.ts";
import { Need } from "./need-cards.tsx";

type Request = Overview["openRequests"][number];

const KINDS: Record<Request["intent"], string> = {
  approval: "Asks for approval",
  review: "Asks for a review",
  choice: "Asks you to choose",
  feedback: "Asks for feedback",
};

export function RequestCard({ request }: { request: Request }): JSX.Element {
  const { id, componentId, workItemId, intent, question, note, createdAt } = request;
  const [text, setText] = useState("");
  const { run, isBusy, failure } = useAction();
  const wantsVerdict = intent === "approval" || intent === "review";
  const hasText = text.trim() !== "";

  function answer(responseStatus: "approved" | "changes_requested" | "answered"): void {
    run("coordination request", {
      requestId: id,
      componentId,
      workItemId: workItemId ?? undefined,
      responseStatus,
      ...hasText && (responseStatus === "changes_requested" ? { requestedChanges: [text] } : { responseSummary: text }),
    });
  }

  return (
    <Need
      kind={KINDS[intent]}
      icon="question"
      tone="accent"
      title={question ?? note}
      address={workItemId && formatRef({ componentId, id: workItemId })}
      since={createdAt}
    >
      {question && note && <p class="quote whole">{note}</p>}
      <div class="answer">
        <textarea
          rows={1}
          aria-label="Your answer"
          placeholder={wantsVerdict ? "A note, or what must change" : "Your answer"}
          value={text}
          onInput={({ currentTarget }) => setText(currentTarget.value)}
        />
        <button
          type="button"
          class="button primary"
          disabled={isBusy || !(wantsVerdict || hasText)}
          onClick={() => answer(wantsVerdict ? "approved" : "answered")}
        >
          {wantsVerdict ? "Approve" : "Send answer"}
        </button>
        {wantsVerdict && (
          <button
            type="button"
            class="button"
            disabled={isBusy || !hasText}
            onClick={() => answer("changes_requested")}
          >
            Request changes
          </button>
        )}
      </div>
      <Problem failure={failure} />
    </Need>
  );
}
