import assert from "node:assert/strict";
import fc from "fast-check";
import { parseAddress } from "../../lib/store/postgres/address.ts";
import { systemHost } from "../../lib/system/host.ts";
import { Redaction } from "../../lib/system/text/redaction.ts";

const parse = (url, env = {}) => parseAddress(systemHost({ env: { HOME: "/nonexistent", ...env } }), url, "the test");

Deno.test("a database URL reads as in libpq", () => {
  const full = parse("postgresql://a%20b:p%40+w@[::1]:6543/d%2Fb?connect_timeout=3&application_name=x");
  assert.deepEqual(
    [full.user, full.secrets(), full.host, full.port, full.database, full.connectTimeoutMs, full.applicationName],
    ["a b", ["p@+w", "p%40+w"], "::1", 6543, "d/b", 3000, "x"],
  );
  assert.deepEqual(parse("postgres://u:x@y@db.example/d").secrets(), ["x@y"]);
  const sparse = parse("postgres://db.example", { USER: "me", PGPASSWORD: "pw" });
  assert.deepEqual([sparse.shown, sparse.secrets()], ["postgres://me@db.example:5432/me", ["pw"]]);
  assert.deepEqual(parse("postgres:///db?host=/some/folder&user=u").transports(), [false]);
  const ways = (mode) => parse(`postgres://u@db.example?sslmode=${mode}`).transports().map(Boolean);
  assert.deepEqual(["disable", "allow", "prefer", "require"].map(ways), [[false], [false, true], [true, false], [
    true,
  ]]);
});

Deno.test("a faulty URL is refused without a word of it", () => {
  for (
    const url of [
      "mysql://u:SECRET@db.example/d",
      "postgres://u:SECRET/x@db.example/d",
      "postgres://u:12/SECRET@db.example/d",
      "postgres://u:12?SECRET@db.example/d",
      "postgres://u:SECRET%zz@db.example/d",
      "postgres://u:SECRET@one.example,two.example/d",
      "postgres://u:SECRET@db.example:99999/d",
      "postgres://u:SECRET@/d",
      "postgres://u@db.example/d?sslmode=SECRET",
      "postgres://u@db.example/d?sslmode=verify-ca&password=SECRET",
      "postgres://u@db.example/d?sslrootcert=SECRET",
      "host=db.example password=SECRET",
    ]
  ) {
    const isClean = ({ code, message, hint }) =>
      code === "invalid_database_url" && !(message + hint).includes("SECRET");
    assert.throws(() => parse(url).transports(), isClean, url);
  }
});

Deno.test("a refused option is named, unless it may be part of the password", () => {
  assert.equal(parse("postgres://u:p@db.example/d?sslmode=require&channel_binding=require").channelBinding, "require");
  assert.throws(() => parse("postgres://u:p@db.example/d?pgbouncer=true"), /the option pgbouncer,.*Leave it out/);
  assert.throws(() => parse("postgres://u:p@db.example/d?channel_binding=yes"), /disable, prefer, require/);
  for (const url of ["postgres://u:12?SECRET=x@db.example/d", "postgres://u@db.example/d?password=a&SECRET=b"]) {
    assert.throws(() => parse(url), ({ message }) => /an option that/.test(message) && !message.includes("SECRET"));
  }
});

Deno.test("a secret is struck from output, however that is cut into chunks", () => {
  const text = fc.string({ unit: fc.constantFrom("a", "b", "é"), maxLength: 8 });
  fc.assert(
    fc.property(text.filter(Boolean), fc.array(text), fc.integer({ min: 1, max: 5 }), (secret, parts, size) => {
      const [whole, passed] = [parts.join(secret), []];
      const redaction = new Redaction([secret], (bytes) => passed.push(...bytes));
      const bytes = new TextEncoder().encode(whole);
      for (let at = 0; at < bytes.length; at += size) redaction.write(bytes.subarray(at, at + size));
      redaction.end();
      assert.equal(new TextDecoder().decode(Uint8Array.from(passed)), whole.replaceAll(secret, "***"));
    }),
    { seed: 7, numRuns: 300 },
  );
});
