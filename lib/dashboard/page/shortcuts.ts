import { go } from "./address.ts";
import { VIEWS } from "./places.ts";

/** A digit goes to that view, and `/` to the board's search. */
export function listenForShortcuts(): void {
  document.addEventListener("keydown", (event) => {
    const isTyping = (event.target as Element).closest("input, textarea, select");
    if (isTyping || event.metaKey || event.ctrlKey || event.altKey) return;
    const view = VIEWS[Number(event.key) - 1];
    if (view) return go(view.path);
    if (event.key !== "/") return;
    event.preventDefault();
    if (location.pathname !== "/board") go("/board");
    // The board is drawn only once this handler has ended.
    setTimeout(() => document.getElementById("search")?.focus());
  });
}
