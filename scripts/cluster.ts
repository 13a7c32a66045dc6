import { join } from "node:path";
import { exists, isFolder, removeIfPresent } from "../lib/system/files/files.ts";

const DEBIAN_FOLDER = "/usr/lib/postgresql";
/** PostgreSQL refuses to run as root. */
const NOBODY = { uid: 65534, gid: 65534 };

/** Where the newest PostgreSQL's programs are. `POSTGRES_BIN` names that folder on other systems. */
export function postgresProgram(name: string): string {
  const versions = isFolder(DEBIAN_FOLDER) ? [...Deno.readDirSync(DEBIAN_FOLDER)].map(({ name }) => name) : [];
  const debian = versions.sort((a, b) => Number(b) - Number(a)).map((version) => join(DEBIAN_FOLDER, version, "bin"));
  const given = Deno.env.get("POSTGRES_BIN");
  const folder = (given ? [given] : debian).find((each) => exists(join(each, "initdb")));
  if (folder) return join(folder, name);
  throw new Error("PostgreSQL was not found. Install Debian's package postgresql, or set POSTGRES_BIN.");
}

export function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

/** A throwaway PostgreSQL server that listens on loopback only, and asks for a password. */
export class Cluster implements AsyncDisposable {
  readonly folder: string = Deno.makeTempDirSync({ prefix: "dev-nexus-cluster-" });
  readonly data: string = join(this.folder, "data");
  readonly port: number = freePort();
  /** With characters that a URL must escape. */
  readonly password: string = `p@ss/${crypto.randomUUID()}`;
  readonly url: string = `postgres://nexus:${
    encodeURIComponent(this.password)
  }@127.0.0.1:${this.port}/postgres?sslmode=disable`;
  readonly #user = Deno.uid() === 0 ? NOBODY : undefined;

  /** `settings` are lines of postgresql.conf. `prepare` may add files before the start. */
  static async create(settings: string[] = [], prepare?: (cluster: Cluster) => Promise<void>): Promise<Cluster> {
    const initdb = postgresProgram("initdb");
    const cluster = new Cluster();
    try {
      if (cluster.#user) Deno.chownSync(cluster.folder, NOBODY.uid, NOBODY.gid);
      const passwordFile = cluster.write("password", cluster.password);
      await cluster.run(initdb, [
        ...["--pgdata", cluster.data, "--username", "nexus", "--pwfile", passwordFile, "--auth", "scram-sha-256"],
        // An order that is not that of the bytes, as most real servers have.
        ...["--encoding", "UTF8", "--locale", "C", "--locale-provider", "icu", "--icu-locale", "en", "--no-sync"],
      ]);
      const own = ["listen_addresses = '127.0.0.1'", `port = ${cluster.port}`, "unix_socket_directories = ''"];
      Deno.writeTextFileSync(join(cluster.data, "postgresql.conf"), `${[...own, ...settings].join("\n")}\n`, {
        append: true,
      });
      await prepare?.(cluster);
      await cluster.start();
      return cluster;
    } catch (error) {
      await cluster[Symbol.asyncDispose]();
      throw error;
    }
  }

  /** Writes a file that only the server's user can read. */
  write(name: string, text: string): string {
    const path = join(this.folder, name);
    Deno.writeTextFileSync(path, text, { mode: 0o600 });
    if (this.#user) Deno.chownSync(path, NOBODY.uid, NOBODY.gid);
    return path;
  }

  async run(program: string, args: string[]): Promise<string> {
    const env = { PATH: "/usr/bin:/bin" };
    const { success, stdout, stderr } = await new Deno.Command(program, {
      ...{ args, cwd: this.folder, env, clearEnv: true, stdin: "null" },
      ...this.#user,
    }).output();
    const [output, errors] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
    if (success) return output;
    const log = join(this.folder, "log");
    throw new Error(
      `${program} failed: ${output}${errors}${exists(log) ? Deno.readTextFileSync(log).slice(-2000) : ""}`,
    );
  }

  async start(): Promise<void> {
    await this.run(postgresProgram("pg_ctl"), ["start", "--wait", "--pgdata", this.data, "--log", "log"]);
  }

  /** `immediate` is a crash: the next start recovers from the log. */
  async stop(mode: "fast" | "immediate" = "immediate"): Promise<void> {
    await this.run(postgresProgram("pg_ctl"), ["stop", "--wait", "--pgdata", this.data, "--mode", mode]);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (exists(join(this.data, "postmaster.pid"))) await this.stop();
    removeIfPresent(this.folder, { recursive: true });
  }
}
