import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Overview } from "../../reports/overview.ts";
import { useAddress } from "./address.ts";
import { Empty, Pending } from "./parts/frame.tsx";
import { Icon } from "./parts/icon.tsx";
import { LoopSwitch } from "./parts/loop-switch.tsx";
import { Panel } from "./parts/panel.tsx";
import { CommandLine, Message } from "./parts/text.tsx";
import { type ViewPath, VIEWS } from "./places.ts";
import { type Loaded, refreshFailure, useQuery } from "./queries.ts";
import { connection, lastHeardAt } from "./server-calls.ts";
import { BoardView } from "./views/board.tsx";
import { HistoryView } from "./views/history.tsx";
import { NewItem } from "./views/item-form.tsx";
import { ItemDetails } from "./views/item.tsx";
import { EarlyTotals, NeedsYouView } from "./views/needs-you.tsx";
import { NowView } from "./views/now.tsx";
import { RunDetails } from "./views/run.tsx";
import { WorktreesView } from "./views/worktrees.tsx";
import { useWatched } from "./watched.ts";
import { clockTime, compact } from "./words.ts";

const COMPONENTS: Record<ViewPath, (props: { overview: Overview }) => JSX.Element> = {
  "/": NeedsYouView,
  "/review": LazyReview,
  "/now": NowView,
  "/board": BoardView,
  "/history": HistoryView,
  "/worktrees": WorktreesView,
};

let review: typeof import("./review/review.tsx") | undefined;

/** The diff parser and the grammars outweigh the rest of the page, so only this view loads them. */
function LazyReview(): JSX.Element {
  const [loading, setLoading] = useState<Loaded<never>>({});
  useEffect(() => {
    const failure = { code: "not_loaded", error: "This view could not be loaded.", hint: "Reload the page." };
    import("./review/review.tsx").then((loaded) => {
      review = loaded;
      setLoading({});
    }, () => setLoading({ failure }));
  }, []);
  return review ? <review.ReviewView /> : <Pending of={loading} />;
}

export function App(): JSX.Element {
  const { pathname, searchParams } = useAddress();
  const state = useWatched(connection);
  const isStale = !!useWatched(refreshFailure) || state !== "live";
  const status = useQuery("status");
  const overview = status.data;
  const needCount = overview?.attention.length;
  const view = VIEWS.find(({ path }) => path === pathname) ?? VIEWS[0];
  const View = COMPONENTS[view.path];
  const [item, run, add] = ["item", "run", "add"].map((name) => searchParams.get(name));
  const count = needCount ? `(${needCount}) ` : "";
  const badge = state === "live" ? count : "(offline) ";
  const title = `${badge}${view.name} · ${overview?.project.name ?? "DevNexus"}`;
  useEffect(() => void (document.title = title), [title]);
  useEffect(() => scrollTo(0, 0), [view]);

  if (state === "refused" && !overview) return <Locked />;
  return (
    <div class={`app ${isStale ? "stale" : ""}`}>
      <a class="skip button" href="#view">Skip to the content</a>
      <Sidebar current={view.path} overview={overview} />
      <main id="view" tabIndex={-1}>
        <StaleNotice />
        {view.path === "/" && <EarlyTotals />}
        <div class={`view ${view.path === "/board" || view.path === "/review" ? "wide" : ""}`}>
          {overview ? <View overview={overview} /> : <Pending of={status} />}
        </div>
      </main>
      {overview && (item || run || add) && (
        <Panel label={item || run || "New item"}>
          <StaleNotice />
          {item
            ? <ItemDetails address={item} overview={overview} />
            : run
            ? <RunDetails id={run} />
            : <NewItem overview={overview} />}
        </Panel>
      )}
    </div>
  );
}

function Sidebar({ current, overview }: { current: ViewPath; overview?: Overview }): JSX.Element {
  const counts: Partial<Record<ViewPath, number>> = {
    "/": overview?.attention.length,
    "/review": overview?.toReview.filter(({ state }) => state === "pending").length,
    "/now": overview?.liveRuns.length,
  };
  return (
    <header class="sidebar">
      <div class="brand" title={overview?.project.projectRoot}>
        <img src="/icon.svg" alt="" width="32" height="32" />
        <div>
          <strong>{overview?.project.name ?? "…"}</strong>
          <span>DevNexus</span>
        </div>
      </div>
      <nav aria-label="Views">
        {VIEWS.map(({ path, name, icon }, index) => (
          <a key={path} href={path} aria-current={path === current && "page"} aria-keyshortcuts={`${index + 1}`}>
            <Icon name={icon} />
            <span class="name">{name}</span>
            {!!counts[path] && <span class={`count ${path === "/" ? "warn" : "busy"}`}>{compact(counts[path])}</span>}
          </a>
        ))}
      </nav>
      <p class="keys">
        <kbd>1</kbd>–<kbd>{VIEWS.length}</kbd> views <kbd>/</kbd> search
      </p>
      {overview && <LoopSwitch overview={overview} />}
    </header>
  );
}

function StaleNotice(): JSX.Element | null {
  const state = useWatched(connection);
  const failure = useWatched(refreshFailure);
  if (state === "live" && !failure) return null;
  return (
    <p class="offline notice bad" role="alert">
      <Icon name="warning" />
      {state === "live"
        ? (
          <span>
            <strong>This page is out of date.</strong> {failure!.error} <Message text={failure!.hint} />
          </span>
        )
        : state === "gone"
        ? (
          <span>
            <strong>The dashboard’s server is gone.</strong>{" "}
            {lastHeardAt && `The data shown is from ${clockTime(lastHeardAt)}. `}
            Start it again with <code>dev-nexus dashboard</code>, and open the address that it prints.
          </span>
        )
        : (
          <span>
            <strong>The server was started anew.</strong> This page is out of date. Open the address that it printed.
          </span>
        )}
    </p>
  );
}

function Locked(): JSX.Element {
  return (
    <main class="locked">
      <Empty icon="lock" title="This page needs its key">
        <p>Open the whole address that the command printed, with its token. Each start makes a new one.</p>
        <CommandLine words={["dev-nexus", "dashboard"]} />
      </Empty>
    </main>
  );
}
