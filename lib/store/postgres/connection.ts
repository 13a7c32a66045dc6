// @ts-types="@types/pg"
import pg from "pg";
import type { ErrorCode } from "../../system/error-codes.ts";
import { messageOf, NexusError } from "../../system/errors.ts";
import { finishesWithin } from "../../system/time.ts";
import type { SqlValue } from "../store.ts";
import type { Address } from "./address.ts";

export interface Answer<Row> {
  rows: Row[];
  rowCount: number | null;
}

/** A server that does not answer within this time counts as unreachable. It exceeds any wait for a lock. */
const QUERY_TIMEOUT_MS = 300_000;
const PREPARED_STATEMENTS = 200;
const LONGEST_PREPARED = 2000;

const { INT8, NUMERIC } = pg.types.builtins;
/** Counts and sums are numbers, as they are from SQLite. */
const types = {
  getTypeParser: (type: number) => type === INT8 || type === NUMERIC ? Number : pg.types.getTypeParser(type),
};

/** One connection. Statements are sent at once and answered in order, so several can share a round trip. */
export class Connection {
  isBroken = false;
  /** False behind a pooler, where each transaction may get another server session, so no session state may be used. */
  ownsSession = false;
  readonly #statements = new Map<string, { name: string; text: string }>();

  private constructor(private client: pg.Client, private address: Address) {
    client.on("error", () => this.isBroken = true).on("end", () => this.isBroken = true);
  }

  static async open(address: Address, timeoutMs = address.connectTimeoutMs): Promise<Connection> {
    const { host, port, user, database, options, channelBinding } = address;
    let failure: unknown;
    for (const ssl of address.transports()) {
      // The driver uses channel binding where the server offers it, but cannot insist on it.
      let mayLogIn = channelBinding !== "require";
      let isVerified = mayLogIn;
      const client = new pg.Client({
        ...{ host, port, user, database, options, ssl, types, pipeline: true },
        password: () =>
          mayLogIn
            ? address.secrets()[0] ?? Promise.reject(new Error(NO_PASSWORD))
            : Promise.reject(new Error(NO_BINDING)),
        enableChannelBinding: !!ssl && channelBinding !== "disable",
        application_name: address.applicationName,
        connectionTimeoutMillis: timeoutMs,
        keepAlive: true,
        keepAliveInitialDelayMillis: 10_000,
      });
      const connection = new Connection(client, address);
      let processId: number | undefined;
      client.connection
        .on("authenticationSASL", ({ mechanisms }) => mayLogIn ||= !!ssl && mechanisms.includes("SCRAM-SHA-256-PLUS"))
        .on("authenticationSASLFinal", () => isVerified = mayLogIn)
        .on("backendKeyData", ({ processID }) => processId = processID);
      try {
        await client.connect();
        if (!isVerified) throw new Error(NO_BINDING);
        // A pooler makes up the process id that it gives to a client.
        const { rows } = await connection.script<{ pid: number }>(
          "SELECT pg_backend_pid() AS pid",
          timeoutMs || undefined,
        );
        connection.ownsSession = rows[0].pid === processId;
        return connection;
      } catch (error) {
        connection.destroy();
        // The second transport is tried only if the server rejects the first.
        const isWrongTransport = sqlStateOf(error) === "28000" || /SSL required/.test(messageOf(error)) ||
          TLS_FAULT.test(messageOf(error));
        if (!failure || !isWrongTransport) failure = error;
        if (!isWrongTransport) break;
        if (/does not support SSL/.test(messageOf(failure)) && address.transports().at(-1) === false) failure = null;
      }
    }
    throw translate(failure, address, { isConnecting: true });
  }

  /** One statement with `?` parameters. */
  query<Row>(sql: string, values: SqlValue[] = [], timeoutMs = QUERY_TIMEOUT_MS): Promise<Answer<Row>> {
    // PostgreSQL's text cannot hold NUL. Records are JSON, which escapes it, so only a key that is looked for has one.
    const sent = values.map((value) => typeof value === "string" ? value.replaceAll("\0", "\ufffd") : value);
    return this.#send({ ...this.#statementFor(sql), values: sent }, timeoutMs);
  }

  /** Any number of statements without parameters. Gives the answer to the last. */
  async script<Row>(text: string, timeoutMs = QUERY_TIMEOUT_MS): Promise<Answer<Row>> {
    return [await this.#send<Row>({ text }, timeoutMs)].flat().at(-1)!;
  }

  /** Runs one statement in a transaction of its own, which the script `begin` starts. It takes one round trip. */
  async queryAlone<Row>(
    begin: string,
    sql: string,
    values: SqlValue[] = [],
    timeoutMs = QUERY_TIMEOUT_MS,
  ): Promise<Answer<Row>> {
    // After a failed statement, the server treats COMMIT as ROLLBACK.
    const [, answer] = await Promise.all([
      this.script(begin, timeoutMs),
      this.query<Row>(sql, values, timeoutMs),
      this.script("COMMIT", timeoutMs),
    ]);
    return answer;
  }

  #send<Row>(query: pg.QueryConfig, timeoutMs: number): Promise<Answer<Row>> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.destroy(), timeoutMs);
      this.client.query(query, (error: Error | null, answer: Answer<unknown>) => {
        clearTimeout(timer);
        if (!error) return resolve(answer as Answer<Row>);
        const failure = translate(error, this.address);
        if (failure instanceof NexusError && failure.code === "store_unreachable") this.destroy();
        reject(failure);
      });
    });
  }

  #statementFor(sql: string): { name?: string; text: string } {
    const known = this.#statements.get(sql);
    if (known) return known;
    let count = 0;
    const text = sql.replaceAll("?", () => `$${++count}`);
    if (!this.ownsSession || sql.length > LONGEST_PREPARED || this.#statements.size >= PREPARED_STATEMENTS) {
      return { text };
    }
    return this.#statements.set(sql, { name: `s${this.#statements.size}`, text }).get(sql)!;
  }

  onNotification(take: (payload: string | undefined) => void): void {
    this.client.on("notification", ({ payload }) => take(payload));
  }

  destroy(): void {
    this.isBroken = true;
    this.client.connection.stream.destroy();
  }

  async close(): Promise<void> {
    if (!this.isBroken) await finishesWithin(this.client.end(), 1000);
    this.destroy();
  }
}

const NO_PASSWORD = "the server asks for a password, and none is given";
const NO_BINDING = "channel_binding=require is set, but the server offers no channel binding on this connection";
/** PgBouncer gives all its errors the state 08P01, so only the text tells a refusal from an outage. */
const POOLER_REFUSAL = /authentication failed|no such (database|user)|SSL required|login rejected|not allowed/i;
const TLS_FAULT = /certificate|does not support SSL|SSL routines|alert|UnknownIssuer/i;

function sqlStateOf(error: unknown): string | undefined {
  return error instanceof pg.DatabaseError ? error.code : undefined;
}

/** Replaces the driver's error with one that names the fix and does not contain the password. */
function translate(error: unknown, { shown, secrets }: Address, { isConnecting = false } = {}): unknown {
  if (error instanceof Deno.errors.NotCapable || error instanceof NexusError) return error;
  const words = messageOf(error instanceof AggregateError ? error.errors[0] : error);
  const cause = secrets().reduce((text, secret) => text.replaceAll(secret, "***"), words);
  const state = sqlStateOf(error);
  const failure = (code: ErrorCode, what: string, hint: string) =>
    new NexusError(code, `The database ${shown} ${what}: ${cause}.`, hint);

  if (words === NO_BINDING) {
    return failure(
      "store_refused",
      "was not trusted",
      "Connect over TLS with a SCRAM password, or set channel_binding=prefer.",
    );
  }
  if (isConnecting && (/^(22|42601|42704|55P02)/.test(state ?? "") || /startup parameter|set parameter/.test(words))) {
    return failure(
      "store_refused",
      "rejected a start-up option",
      "Correct or remove `options` in the URL, or PGOPTIONS.",
    );
  }
  if (words === NO_PASSWORD || /^(28|3D)/.test(state ?? "") || (state === "08P01" && POOLER_REFUSAL.test(words))) {
    return failure("store_refused", "refused the connection", "Check the URL's user, password, database and sslmode.");
  }
  if (!state && TLS_FAULT.test(words)) {
    return failure("store_refused", "could not be reached over TLS", "Check the URL's sslmode and sslrootcert.");
  }
  // The connection was lost, the server is stopping, starting or full, or our transaction was idle for too long.
  if (!state || /^(08|57P|53300|25P03)/.test(state)) {
    return failure("store_unreachable", "is out of reach", "Check the server and the network, and try again.");
  }
  if (state === "55P03") return failure("store_busy", "is held by another process", "Nothing was changed. Try again.");
  if (state === "53100") return failure("disk_full", "has a full disk", "Nothing was changed. Free some space there.");
  if (state === "42501" || state === "25006") {
    const hint = "Nothing was changed. Use the primary server, as a user who owns the project's schema or may make it.";
    return failure("no_access", "does not allow this", hint);
  }
  if (state === "54000") return failure("too_large", "cannot index so long a name", "Nothing was changed. Shorten it.");
  if (/^(XX|42P01)/.test(state)) return failure("store_damaged", "is damaged", "Restore the project from a backup.");
  return new Error(`The database ${shown} answered: ${cause} (${state})`);
}
