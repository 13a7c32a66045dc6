import { useLayoutEffect, useRef } from "preact/hooks";
import { go } from "./address.ts";
import { VIEWS } from "./places.ts";

function isShortcut({ target, metaKey, ctrlKey, altKey }: KeyboardEvent): boolean {
  return !(metaKey || ctrlKey || altKey || (target as Element).closest("input, textarea, select, form"));
}

/** Keys of one view. They do nothing while a dialog is open, and a key that is held down acts once. */
export function useKeys(actions: Record<string, (() => void) | false | undefined>): void {
  const current = useRef(actions);
  current.current = actions;
  useLayoutEffect(() => {
    function onKey(event: KeyboardEvent): void {
      const action = current.current[event.key];
      if (!action || event.repeat || !isShortcut(event) || document.querySelector("dialog[open]")) return;
      event.preventDefault();
      action();
    }
    document.addEventListener("keydown", onKey);
    return () => document.removeEventListener("keydown", onKey);
  }, []);
}

/** A digit goes to that view, and `/` to the board's search. */
export function listenForShortcuts(): void {
  document.addEventListener("keydown", (event) => {
    if (!isShortcut(event)) return;
    const view = VIEWS[Number(event.key) - 1];
    if (view) return go(view.path);
    if (event.key !== "/") return;
    event.preventDefault();
    if (location.pathname !== "/board") go("/board");
    // The board is drawn only once this handler has ended.
    setTimeout(() => document.getElementById("search")?.focus());
  });
}
