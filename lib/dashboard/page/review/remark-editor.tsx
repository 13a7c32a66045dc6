import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { counted } from "../words.ts";
import type { Remark, Remarks } from "./remarks.ts";

export function RemarkEditor({ remark, remarks }: { remark: Remark; remarks: Remarks }): JSX.Element {
  const field = useRef<HTMLTextAreaElement>(null);
  useLayoutEffect(() => void (remark.text || field.current!.focus({ preventScroll: true })), []);
  function onKeyDown({ key, metaKey, ctrlKey }: KeyboardEvent): void {
    if (key === "Enter" && (metaKey || ctrlKey)) remarks.send();
    if (key === "Escape") remark.text.trim() ? field.current!.blur() : remarks.remove(remark);
  }
  const count = remarks.written.length;
  return (
    <div class="remark">
      <textarea
        ref={field}
        rows={2}
        aria-label="Your remark"
        placeholder="What should the agent change here?"
        value={remark.text}
        onInput={({ currentTarget }) => remarks.write(remark, currentTarget.value)}
        onKeyDown={onKeyDown}
      />
      <div class="actions">
        <span class="hint">A draft, until you send the change back</span>
        <button type="button" class="button" onClick={() => remarks.remove(remark)}>Discard</button>
        <button type="button" class="button primary" disabled={count === 0} onClick={remarks.send}>
          Send {count > 1 ? counted(count, "remark") : "remark"}…
        </button>
      </div>
    </div>
  );
}
