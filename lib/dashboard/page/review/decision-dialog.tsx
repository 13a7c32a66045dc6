import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Change } from "../../../review/change.ts";
import type { DecisionInput } from "../../decision-queue.ts";
import type { DecisionName } from "../../offered.ts";
import { ChangeBadges } from "../parts/change-facts.tsx";
import { Problem } from "../parts/frame.tsx";
import { Icon } from "../parts/icon.tsx";
import type { Failure } from "../server-calls.ts";
import { counted } from "../words.ts";
import { type Decisions, VERBS } from "./decisions.ts";
import { inputOf, markSending, type Remarks } from "./remarks.ts";

const EFFECTS: Record<DecisionName, string> = {
  "review accept": "It goes onto the default branch, if the result passes the checks.",
  "review reject": "It is taken out, and its item is closed as won’t do. You can restore it later.",
  "review restore": "It comes back and waits for review again, if the result passes the checks.",
  "review revise": "Its item is opened again. The next agent gets your feedback, and adds to the change.",
};

interface Props {
  name: DecisionName;
  change: Change;
  remarks: Remarks;
  decisions: Decisions;
  onClose(): void;
}

/** Confirms a decision, so that one stray key moves no branch, and takes its message. */
export function DecisionDialog({ name, change, remarks, decisions, onClose }: Props): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const [typed, setTyped] = useState("");
  const [{ isBusy, failure }, setState] = useState<{ isBusy?: boolean; failure?: Failure }>({});
  const [commitsAtFirst] = useState(change.commits.join());
  useLayoutEffect(() => {
    const element = dialog.current!;
    element.showModal();
    element.querySelector<HTMLElement>("textarea, [type=submit]")!.focus();
    return () => element.close();
  }, []);

  const isRevise = name === "review revise";
  const { id } = change;
  const message = typed.trim() || undefined;
  const inputs: DecisionInput[] = isRevise
    ? [...remarks.written.map(inputOf), ...message ? [{ id, message }] : []]
    : [{ ids: [id], message, commit: name === "review restore" ? undefined : change.commits.at(-1) }];
  const hasGrown = name === "review accept" && change.commits.join() !== commitsAtFirst;
  const isDisabled = isBusy || hasGrown || inputs.length === 0;
  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    if (isDisabled) return;
    setState({ isBusy: true });
    const reply = await decisions.decide(name, inputs);
    if (!reply.ok) return setState({ failure: reply });
    if (isRevise) markSending(remarks.written, reply.result.job);
    onClose();
  }
  const warning = hasGrown
    ? "An agent has just added to this change. Cancel, and read it again."
    : !isRevise && remarks.written.length > 0 && `Your ${counted(remarks.written.length, "remark")} will not be sent.`;

  const { verb } = VERBS[name];
  return (
    <dialog ref={dialog} class="confirm" aria-label={`${verb} ${id}`} onCancel={onClose}>
      <form class="form" onSubmit={submit}>
        <header>
          <h2>{verb} “{change.title}”?</h2>
          <p class="aside">{EFFECTS[name]}</p>
          {name === "review accept" && <ChangeBadges change={change} />}
        </header>
        {isRevise && remarks.written.length > 0 && (
          <ul class="card rows drafts">
            {remarks.written.map((remark, index) => (
              <li key={index}>
                <div>
                  <span class="ref">{remark.file}{remark.line && `:${remark.line}`}</span>
                  <p class="prose">{remark.text}</p>
                </div>
                <button
                  type="button"
                  class="close"
                  aria-label="Discard the remark"
                  onClick={() => remarks.remove(remark)}
                >
                  <Icon name="cross" />
                </button>
              </li>
            ))}
          </ul>
        )}
        {(isRevise || name === "review reject") && (
          <label>
            {!isRevise
              ? "Why? (optional)"
              : remarks.written.length > 0
              ? "Anything else? (optional)"
              : "What should change?"}
            <textarea
              rows={3}
              value={typed}
              onInput={({ currentTarget }) => setTyped(currentTarget.value)}
              onKeyDown={(event) => event.key === "Enter" && !event.shiftKey && !event.isComposing && submit(event)}
            />
            <span class="hint">Shift+Enter starts a new line.</span>
          </label>
        )}
        {warning && (
          <p class="notice warn">
            <Icon name="warning" />
            {warning}
          </p>
        )}
        <Problem failure={failure} />
        <div class="actions">
          <button type="button" class="button" onClick={onClose}>Cancel</button>
          <button
            type="submit"
            class={`button primary ${name === "review reject" ? "danger" : ""}`}
            aria-disabled={!!isDisabled}
          >
            {verb}
            <kbd aria-hidden="true">Enter</kbd>
          </button>
        </div>
      </form>
    </dialog>
  );
}
