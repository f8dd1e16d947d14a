/** What a migration asks about, and does to, a table's deletes and inferred members. Both stores take the same SQL. */
import { LINE_COLUMN, LOAD_COLUMN, KEY_STATE_LOAD, OP, OP_COLUMN, SEQUENCE_COLUMN } from "../model/staging.ts";
import type { Table } from "../model/types.ts";
import * as bigquery from "./bigquery/quote.ts";
import { everyPartition } from "./bigquery/reshape.ts";
import type { BigQueryTable } from "./bigquery/tables.ts";
import * as mysql from "./mysql/quote.ts";

/** A table of either store, under the alias `ROW`. */
export interface TableInSql {
  readonly path: string;
  /** A condition that every row meets. A table in BigQuery that requires a partition filter needs one. */
  readonly everyRow: string;
  readonly identifier: (name: string) => string;
}

const { ROW } = bigquery;

export const inBigQuerySql = (table: BigQueryTable): TableInSql => ({
  path: bigquery.pathBeside(table.fields, table),
  everyRow: everyPartition(table),
  identifier: bigquery.identifier,
});

export const inMySqlSql = (table: string): TableInSql => ({
  path: mysql.identifier(table),
  everyRow: "TRUE",
  identifier: mysql.identifier,
});

const column = ({ identifier }: TableInSql, name: string): string => `${ROW}.${identifier(name)}`;
const rows = (place: TableInSql, condition: string): string =>
  `FROM ${place.path} AS ${ROW} WHERE ${place.everyRow === "TRUE" ? "" : `${place.everyRow} AND `}${condition}`;
const isOp = (op: string): string => `${ROW}.${OP_COLUMN} = '${op}'`;
const IS_KEY_STATE = `${ROW}.${LOAD_COLUMN} = ${KEY_STATE_LOAD}`;

/** A live table, whose columns may differ from the schema's. */
export interface LiveTableInSql extends TableInSql {
  readonly columns: readonly { readonly name: string }[];
}

/**
 * Selects one row of counts, each of which stops at two. Of the table, `in_table` counts all rows and `flagged` those
 * with `deletedField` set. Of staging, `inferred` counts inferred members, `others` all other rows, and `deletes`
 * the deletes among those.
 */
export function contentsQuery(
  { final, staging }: { readonly final?: LiveTableInSql; readonly staging?: LiveTableInSql },
  deletedField?: string,
): string {
  const has = (table: LiveTableInSql | undefined, wanted: string): boolean | undefined =>
    table?.columns.some(({ name }) => name === wanted);
  const stagingHasOpColumns = has(staging, OP_COLUMN);
  const count = (place: TableInSql | undefined, condition: string | false | undefined): string =>
    place && condition ? `(SELECT COUNT(*) FROM (SELECT 1 AS one ${rows(place, condition)} LIMIT 2) AS few)` : "0";
  const cells = {
    in_table: count(final, "TRUE"),
    flagged: count(final, final && deletedField && has(final, deletedField) && column(final, deletedField)),
    inferred: count(staging, stagingHasOpColumns && isOp(OP.inferredMember)),
    others: count(staging, stagingHasOpColumns ? `(${isOp(OP.inferredMember)}) IS NOT TRUE` : "TRUE"),
    deletes: count(staging, stagingHasOpColumns && isOp(OP.delete)),
  };
  return `SELECT ${Object.entries(cells)
    .map(([name, cell]) => `${cell} AS ${name}`)
    .join(",\n  ")}`;
}

/** Selects the keys of a dimension's rows that have `true` in `deletedField`. */
export const flaggedKeys = (final: TableInSql, key: string, deletedField: string): string =>
  `SELECT ${column(final, key)} ${rows(final, column(final, deletedField))}`;

/**
 * Really deletes the rows that have `true` in `deletedField`. Such rows in staging, whether versions or waiting, become
 * deletes.
 */
export function removeFlagged(final: TableInSql, staging: TableInSql, table: Table, deletedField: string): string[] {
  const { uniqueKey, versionField } = table;
  const isFlagged = column(final, deletedField);
  const keptColumns = versionField ? [...new Set([...uniqueKey, versionField])] : [];
  const own = [OP_COLUMN, LOAD_COLUMN, LINE_COLUMN, SEQUENCE_COLUMN];
  // A row that was loaded with `true` has no tombstone yet. For any other, a second tombstone does no harm.
  const addTombstones = (version: string): string =>
    `INSERT INTO ${staging.path} (${[...keptColumns, ...own].map(staging.identifier).join(", ")})
SELECT ${keptColumns.map((name) => column(final, name)).join(", ")}, '${OP.delete}', ${KEY_STATE_LOAD}, 0, ${KEY_STATE_LOAD}
${rows(final, `${isFlagged} AND ${column(final, version)} IS NOT NULL`)}`;
  return [
    `UPDATE ${staging.path} AS ${ROW} SET ${OP_COLUMN} = '${OP.delete}' WHERE ${isFlagged} AND ${ROW}.${OP_COLUMN} IS NULL`,
    ...(versionField ? [addTombstones(versionField)] : []),
    `DELETE ${rows(final, isFlagged)}`,
  ];
}

/** Deletes the key states of one kind, which `op` names: the tombstones, or the keys of inferred members. */
export const forgetKeyStates = (staging: TableInSql, op: string): string =>
  `DELETE ${rows(staging, `${IS_KEY_STATE} AND ${isOp(op)}`)}`;

/**
 * Sets these columns back to NULL in the inferred members after a backfill, because such a member has only a key and
 * ids.
 */
export function blankInferredMembers(
  final: TableInSql,
  staging: TableInSql,
  key: string,
  columns: readonly string[],
): string[] {
  const set = `SET ${columns.map((name) => `${final.identifier(name)} = NULL`).join(", ")}`;
  const keys = `SELECT ${column(staging, key)} ${rows(staging, `${IS_KEY_STATE} AND ${isOp(OP.inferredMember)}`)}`;
  return [
    `UPDATE ${final.path} AS ${ROW} ${set} WHERE ${final.everyRow} AND ${column(final, key)} IN (${keys})`,
    `UPDATE ${staging.path} AS ${ROW} ${set} WHERE ${isOp(OP.inferredMember)}`,
  ];
}
