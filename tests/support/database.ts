import assert from "node:assert/strict";
import pg from "pg";
import { parseAddress } from "../../lib/store/postgres/address.ts";
import { openPostgres } from "../../lib/store/postgres/driver.ts";
import { schemaOf } from "../../lib/store/postgres/schema.ts";
import { systemHost } from "../../lib/system/host.ts";

export async function query(url, sql) {
  const client = new pg.Client({ connectionString: url, ssl: false });
  await client.connect();
  return await client.query(sql).then(({ rows }) => rows).finally(() => client.end());
}

/** One test's database, in a throwaway cluster. */
export class TestDatabase {
  static async create(serverUrl, options = "") {
    assert(serverUrl, "This test needs PostgreSQL. Run it with: deno task test:postgres");
    const name = `test_${crypto.randomUUID().replaceAll("-", "")}`;
    await query(serverUrl, `CREATE DATABASE ${name} ${options}`);
    return Object.assign(new TestDatabase(), { serverUrl, name, url: serverUrl.replace(/\/\w+\?/, `/${name}?`) });
  }

  query(sql) {
    return query(this.url, sql);
  }

  /** Runs `sql` in the schema of the project `suite`, and keeps its transaction open until the result is called. */
  async holdOpen(sql) {
    const client = new pg.Client({ connectionString: this.url, ssl: false });
    await client.connect();
    await client.query(`BEGIN; SET LOCAL search_path = ${(await schemaOf("suite")).name}; ${sql}`);
    return () => client.end();
  }

  /** Opens a project's store with the driver alone. */
  open(options = {}) {
    const address = parseAddress(systemHost({ env: {} }), this.url, "the test");
    return openPostgres(address, { projectId: "suite", creates: true, frozenAfterMs: 30_000, ...options });
  }

  async stopClockAt(time, projectId) {
    if (+time === this.stoppedAt) return;
    this.stoppedAt = +time;
    await (await this.open({ projectId })).close();
    const { name } = await schemaOf(projectId);
    const body = `SELECT '${time.toISOString()}'`;
    await this.query(`CREATE OR REPLACE FUNCTION ${name}.store_clock() RETURNS TEXT LANGUAGE sql AS $$ ${body} $$`);
  }

  drop() {
    return query(this.serverUrl, `DROP DATABASE ${this.name} WITH (FORCE)`);
  }
}
