import { resolve } from "node:path";
import type { ConnectionOptions } from "node:tls";
import { NexusError } from "../../system/errors.ts";
import { exists, readText } from "../../system/files/files.ts";
import { type Host, userHome } from "../../system/host.ts";
import { LIMITS } from "../../system/limits.ts";

/** The connection settings from a libpq URL. */
export interface Address {
  /** The URL without password or options. Messages show only this form. */
  shown: string;
  host: string;
  port: number;
  user: string;
  database: string;
  applicationName: string;
  options: string | undefined;
  connectTimeoutMs: number;
  /** Whether the password exchange is tied to the server's certificate: `disable`, `prefer` or `require`. */
  channelBinding: string;
  /** The password, then its other spellings. It is a function so that logging this object cannot reveal them. */
  secrets(): string[];
  /** The ways to connect, in the order to try them. False is without TLS. */
  transports(): (ConnectionOptions | false)[];
}

/** The parameters that are understood, each with the variable that libpq reads in its absence. */
const PARAMETERS = {
  host: "",
  port: "PGPORT",
  user: "PGUSER",
  password: "PGPASSWORD",
  dbname: "PGDATABASE",
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  channel_binding: "PGCHANNELBINDING",
  connect_timeout: "PGCONNECT_TIMEOUT",
  application_name: "PGAPPNAME",
  options: "PGOPTIONS",
};
type Parameters = Partial<Record<keyof typeof PARAMETERS, string>>;

const SSL_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];
const CHANNEL_BINDINGS = ["disable", "prefer", "require"];
const URL_PARTS =
  /^postgres(?:ql)?:\/\/(?:([^:@/?#]*)(?::([^/?#]*))?@)?(\[[^\]]*\]|[^:@/?#,]*)(?::(\d*))?(?:\/([^?@]*))?(?:\?(.*))?$/;

/** Messages quote nothing from the URL but an option's name, since any part of a faulty URL may be the password. */
export function parseAddress(host: Host, url: string, source: string): Address {
  const invalid = (fault: string) =>
    new NexusError(
      "invalid_database_url",
      `The database URL in ${source} ${fault}.`,
      "Write it as postgres://USER:PASSWORD@HOST:PORT/DATABASE?sslmode=verify-full, " +
        "with special characters percent-encoded.",
    );
  const decode = (text = "") => {
    try {
      return decodeURIComponent(text);
    } catch {
      throw invalid("has a % that starts no escape");
    }
  };
  const parts = url.trim().match(URL_PARTS);
  if (!parts) throw invalid("is not a PostgreSQL URL for one server");
  const [user, password, server, port, dbname] = parts.slice(1, 6).map(decode);
  const given: Parameters = { user, password, host: server.replace(/^\[(.*)\]$/, "$1"), port, dbname };
  const spellings = [parts[2]];
  for (const pair of parts[6]?.split("&").filter(Boolean) ?? []) {
    const [name, value] = pair.split(/=(.*)/s);
    if (!Object.hasOwn(PARAMETERS, name)) {
      // An unescaped ? or & in a password makes the remainder of it look like an option.
      const isSafeToName = /^[a-z][\w-]{0,40}=/i.test(pair) && !/@|(^|&)password=/.test(parts[6]);
      const option = isSafeToName ? `the option ${name}, which is` : "an option that is";
      throw invalid(`has ${option} not one of ${Object.keys(PARAMETERS).join(", ")}. Leave it out`);
    }
    given[name as keyof Parameters] = decode(value);
    if (name === "password") spellings.push(value);
  }
  for (const [name, variable] of Object.entries(PARAMETERS)) given[name as keyof Parameters] ||= host.env[variable];

  const sslmode = given.sslmode || (given.sslrootcert === "system" ? "verify-full" : "prefer");
  if (!SSL_MODES.includes(sslmode)) throw invalid(`has an sslmode other than ${SSL_MODES.join(", ")}`);
  const channelBinding = given.channel_binding || "disable";
  if (!CHANNEL_BINDINGS.includes(channelBinding)) {
    throw invalid(`has a channel_binding other than ${CHANNEL_BINDINGS.join(", ")}`);
  }
  const portNumber = Number(given.port || 5432);
  const timeout = Number(given.connect_timeout || 10);
  if (!Number.isInteger(portNumber) || portNumber < 1 || portNumber > 65535) throw invalid("has no valid port");
  if (!(timeout >= 0)) throw invalid("has a connect_timeout that is not a number of seconds");
  const role = given.user || host.env.USER || host.env.USERNAME;
  if (!given.host || !role) throw invalid(`names no ${given.host ? "user" : "host"}`);

  const database = given.dbname || role;
  const isSocket = given.host.startsWith("/");
  const networkHost = given.host.includes(":") ? `[${given.host}]` : given.host;
  const place = isSocket ? encodeURIComponent(given.host) : networkHost;
  return {
    shown: `postgres://${role}@${place}:${portNumber}/${database}`,
    host: given.host,
    port: portNumber,
    user: role,
    database,
    applicationName: given.application_name || "dev-nexus",
    options: given.options,
    connectTimeoutMs: timeout * 1000,
    channelBinding,
    secrets: () => [...new Set([given.password, ...spellings])].filter((each): each is string => !!each),
    transports() {
      if (sslmode === "disable" || isSocket) return [false];
      const tls = tlsOptions(host, sslmode, given, invalid);
      if (sslmode === "allow") return [false, tls];
      return sslmode === "prefer" ? [tls, false] : [tls];
    },
  };
}

function tlsOptions(host: Host, mode: string, given: Parameters, invalid: (fault: string) => Error): ConnectionOptions {
  function read(name: keyof Parameters, usual: string): string | undefined {
    const path = given[name] ? resolve(host.cwd, given[name]) : resolve(userHome(host), ".postgresql", usual);
    if (exists(path)) return readText(path, LIMITS.configBytes);
    if (given[name]) throw invalid(`has an ${name} that is no file`);
  }
  const trustsSystem = given.sslrootcert === "system";
  if (trustsSystem && mode !== "verify-full") throw invalid("has sslrootcert=system, which needs sslmode=verify-full");
  const ca = trustsSystem ? undefined : read("sslrootcert", "root.crt");
  if (mode === "verify-ca" && !ca) throw invalid("has sslmode=verify-ca, which needs an sslrootcert");
  return {
    ca,
    cert: read("sslcert", "postgresql.crt"),
    key: read("sslkey", "postgresql.key"),
    // As in libpq, a root certificate turns `require` into `verify-ca`.
    rejectUnauthorized: mode.startsWith("verify") || (mode === "require" && !!ca),
    ...mode === "verify-full" ? {} : { checkServerIdentity: () => undefined },
  };
}
