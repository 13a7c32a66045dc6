import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { call, type CallName, connection, type Failure, type InputOf, type ResultOf } from "./server-calls.ts";
import { useWatched, Watched } from "./watched.ts";

// The page polls, since Git, logs and other machines send no change notifications.

const POLL_MS = 750;
const HIDDEN_POLL_MS = 15_000;

export interface Loaded<Result> {
  data?: Result;
  failure?: Failure;
  warnings?: string[];
}

/** One command with one input, shared by all components that show its result. */
class Query<Name extends CallName = CallName> {
  readonly state = new Watched<Loaded<ResultOf<Name>>>({});
  /** Why the last refresh failed, if older data is still shown. */
  refreshFailure?: Failure;
  #users = 0;
  #requestCount = 0;
  #lastReply = "";
  #timer?: ReturnType<typeof setTimeout>;

  constructor(readonly key: string, readonly name: Name, readonly input: InputOf<Name>, readonly repeats: boolean) {}

  use(): () => void {
    if (this.#users++ === 0) this.refresh();
    queries.set(this.key, this);
    return () => {
      if (--this.#users > 0) return;
      clearTimeout(this.#timer);
      queries.delete(this.key);
      showRefreshFailure();
    };
  }

  async refresh(): Promise<void> {
    clearTimeout(this.#timer);
    const requestNumber = ++this.#requestCount;
    const reply = await call(this.name, this.input);
    if (requestNumber !== this.#requestCount || this.#users === 0) return;
    const text = JSON.stringify(reply);
    // After a failure the last data stays on the screen, so that text a person is typing is not lost.
    if (connection.value === "live" && text !== this.#lastReply) {
      this.#lastReply = text;
      if (reply.ok) this.state.value = { data: reply.result, warnings: reply.warnings };
      else if (!this.state.value.data) this.state.value = { failure: reply };
      this.refreshFailure = !reply.ok && this.state.value.data ? reply : undefined;
      showRefreshFailure();
    }
    if (!this.repeats && reply.ok) return;
    this.#timer = setTimeout(() => this.refresh(), document.hidden ? HIDDEN_POLL_MS : POLL_MS);
  }
}

const queries = new Map<string, Query>();

/** Why some of what is on the screen is out of date, although the server answers. */
export const refreshFailure: Watched<Failure | undefined> = new Watched<Failure | undefined>(undefined);

function showRefreshFailure(): void {
  refreshFailure.value = [...queries.values()].find((query) => query.refreshFailure)?.refreshFailure;
}

export async function refreshAll(): Promise<void> {
  await Promise.all([...queries.values()].map((query) => query.refresh()));
}

document.addEventListener("visibilitychange", () => document.hidden || refreshAll());

/**
 * A command's result, kept up to date. A costly one is given a `revision`, and is then run only when that changes.
 * After the input changes, the previous result is returned until the new one arrives.
 */
export function useQuery<Name extends CallName>(
  name: Name,
  input: InputOf<Name> = {} as InputOf<Name>,
  revision?: string,
): Loaded<ResultOf<Name>> {
  const key = JSON.stringify([name, input, revision]);
  const query = useMemo(() => {
    if (!queries.has(key)) queries.set(key, new Query(key, name, input, revision === undefined));
    return queries.get(key) as Query<Name>;
  }, [key]);
  const state = useWatched(query.state);
  useLayoutEffect(() => query.use(), [query]);
  const shown = useRef(state);
  if (state.data || state.failure) shown.current = state;
  return shown.current;
}

export interface Action {
  /** Gives the result, or undefined after a failure. */
  run<Name extends CallName>(name: Name, input?: InputOf<Name>): Promise<ResultOf<Name> | undefined>;
  isBusy: boolean;
  failure?: Failure;
}

/** For a command that changes something. It is busy until the page shows the change. */
export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, "run">>({ isBusy: false });
  return {
    ...state,
    async run(name, input) {
      setState({ isBusy: true });
      const reply = await call(name, input);
      if (reply.ok) await refreshAll();
      setState({ isBusy: false, failure: reply.ok ? undefined : reply });
      return reply.ok ? reply.result : undefined;
    },
  };
}
