// Reads the rows of a store without knowing its format.

import { DatabaseSync } from "node:sqlite";

/** The tables of a SQLite store, without the search index, which is derived from them. */
export function recordTables(database) {
  const sql = "SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'table' AND name NOT LIKE 'sqlite%'";
  return database.prepare(sql).all().map(({ name }) => name).sort();
}

/** The rows of a SQLite file, by table. */
export function sqliteRows(path) {
  const database = new DatabaseSync(path);
  try {
    const rowsOf = (table) => database.prepare(`SELECT * FROM ${table}`).all();
    return Object.fromEntries(recordTables(database).map((table) => [table, rowsOf(table)]));
  } finally {
    database.close();
  }
}

function parsed(value) {
  try {
    return typeof value === "string" && /^["[{]/.test(value) ? JSON.parse(value) : value;
  } catch {
    return value;
  }
}

const isNested = (value) => value !== null && typeof value === "object";

/** The strings and numbers in a value, including those inside columns that hold JSON. */
function valuesIn(cell) {
  const value = parsed(cell);
  if (isNested(value)) return Object.values(value).flatMap(valuesIn);
  return value === null || typeof value === "boolean" || value === "" ? [] : [String(value)];
}

/**
 * The records of `before` that `after` lacks, including those that no command shows. A migration may use any table
 * and columns: a record's own fields must stay in one row, and its nested values must be somewhere.
 */
export function lostRecords(before, after) {
  const rows = Object.values(after).flat().map((row) => new Set(valuesIn(row)));
  const isInOneRow = (values) => rows.some((row) => values.every((value) => row.has(value)));
  return Object.entries(before).flatMap(([table, old]) =>
    old.filter((row) => {
      const record = parsed(row.record ?? row);
      const fields = isNested(record) ? Object.values(record).filter((field) => !isNested(field)) : record;
      return !isInOneRow(valuesIn(fields)) || !valuesIn(record).every((value) => isInOneRow([value]));
    }).map((row) => `${table}: ${JSON.stringify(row)}`)
  );
}
