import { useWatched, Watched } from "./watched.ts";

// All view state is in the URL, so reloading, bookmarks and the back button work.

const address = new Watched(location.href);

export function useAddress(): URL {
  useWatched(address);
  return new URL(location.href);
}

export function go(href: string, { replace = false } = {}): void {
  history[replace ? "replaceState" : "pushState"](null, "", href);
  address.value = location.href;
}

/** The present address with these parameters changed. An empty one is removed. */
export function hrefWith(changes: Record<string, string | null>): string {
  const { pathname, searchParams } = new URL(location.href);
  for (const [name, value] of Object.entries(changes)) {
    if (value) searchParams.set(name, value);
    else searchParams.delete(name);
  }
  return searchParams.size > 0 ? `${pathname}?${searchParams}` : pathname;
}

export const changeHref = (id: string): string => `/review?${new URLSearchParams({ change: id })}`;
export const itemHref = (ref: string): string => hrefWith({ item: ref, run: null, add: null });
export const runHref = (id: string): string => hrefWith({ run: id, item: null });

export function followLinksInPlace(): void {
  addEventListener("popstate", () => address.value = location.href);
  document.addEventListener("click", (event) => {
    const link = (event.target as Element).closest("a");
    const wantsNewTab = event.metaKey || event.ctrlKey || event.shiftKey || event.altKey;
    if (!link?.getAttribute("href")?.startsWith("/") || wantsNewTab) return;
    event.preventDefault();
    go(link.href);
  });
}
