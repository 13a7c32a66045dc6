import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { go, hrefWith } from "../address.ts";
import { Icon } from "./icon.tsx";

/** A sheet over the view. As a modal dialog it keeps the focus, closes on Escape and gives the focus back. */
export function Panel({ label, children }: { label: string; children: ComponentChildren }): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const element = dialog.current!;
    element.showModal();
    return () => element.close();
  }, []);
  function leave(event: Event): void {
    event.preventDefault();
    if (dialog.current!.querySelector("form[data-edited]") && !confirm("Discard what you have typed?")) return;
    go(hrefWith({ item: null, run: null, add: null }));
  }
  return (
    <dialog
      ref={dialog}
      class="panel"
      aria-label={label}
      onCancel={leave}
      onMouseDown={(event) => event.target === dialog.current && leave(event)}
    >
      <header>
        <span class="ref">{label}</span>
        <button type="button" class="button plain" aria-label="Close" onClick={leave}>
          <Icon name="cross" />
        </button>
      </header>
      <div class="panel-body" key={label} tabIndex={-1} autofocus>{children}</div>
    </dialog>
  );
}
