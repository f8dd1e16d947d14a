/**
 * BigQuery's ledger has a row for each event. A load has the event `committed`, and later `merged` or, if it repeats
 * another load, `dropped`. It also gets an event for each of `OUTCOMES`, which counts what the merge did with its rows.
 * The events that belong to no load, such as what merges wrote and which checks passed, have the id `UNBATCHED_LOAD`.
 *
 * Loads and merges only append to the ledger, because BigQuery cancels one of two transactions that update the same
 * table.
 */
import { traitsOf } from "../../model/traits.ts";
import type { Table } from "../../model/types.ts";
import { datasetOfList, type Datasets } from "../names.ts";
import { LEDGER_TABLE, type LoadRange, UNBATCHED_LOAD } from "../../model/staging.ts";
import { createLock } from "./lock.ts";
import { pathBeside, stringLiteral, type TableRef, tablePath } from "./quote.ts";

export type TableName = Pick<Table, "kind" | "table">;

export const datasetOf = (table: TableName, datasets: Datasets): string =>
  datasetOfList(traitsOf(table).list, datasets);

export const ledgerPath = (table: TableName & Partial<Pick<Table, "fields">>, datasets: Datasets): string =>
  pathBeside(table.fields ?? [], { dataset: datasetOf(table, datasets), table: LEDGER_TABLE });

/** What to put after FROM to read one table's events. */
export function eventsOf(table: TableName, datasets: Datasets): string {
  return `(SELECT * FROM ${ledgerPath(table, datasets)} WHERE table_name = ${stringLiteral(table.table)})`;
}

export function createLedger(table: TableName, datasets: Datasets): string {
  return `CREATE TABLE IF NOT EXISTS ${ledgerPath(table, datasets)} (
  table_name STRING COLLATE '', load_id INT64, event STRING COLLATE '', recorded_at TIMESTAMP,
  staged_at TIMESTAMP, row_count INT64, source STRING COLLATE '', content_hash STRING COLLATE '', sequence INT64
) CLUSTER BY table_name OPTIONS (description = 'Starform: the ledger of loads, format 1')`;
}

export const createBookkeeping = (table: TableName, datasets: Datasets): string[] => [
  createLock(datasetOf(table, datasets)),
  createLedger(table, datasets),
];

export const script = (statements: readonly string[]): string =>
  statements.map((statement) => `${statement};`).join("\n");

/** Selects the loads that were merged after the load `after`, in their order, as a JSON array in the cell `loads`. */
export function mergedLoadsQuery(table: TableName, datasets: Datasets, after: string): string {
  const events = eventsOf(table, datasets);
  return `SELECT CONCAT('[', IFNULL(STRING_AGG(CAST(load_id AS STRING), ',' ORDER BY sequence), ''), ']') AS loads
FROM ${events}
WHERE event = 'merged' AND load_id != ${UNBATCHED_LOAD}
  AND sequence > (SELECT IFNULL(MAX(sequence), 0) FROM ${events} WHERE load_id = ${BigInt(after)})`;
}

/** This event records an erasure. Its `staged_at` is when the erasure began. */
export const ERASED_EVENT = "erased";

/** This event records a restore. Nothing else would show one, because a table's events are restored with its rows. */
export const RESTORED_EVENT = "restored";

/** A merge records a snapshot's time as the `staged_at` of this event. */
export const SNAPSHOT_EVENT = "snapshot";

/** Selects the time of the newest merged snapshot, in the cell `as_of`. */
export const lastSnapshotQuery = (table: TableName, datasets: Datasets): string =>
  `SELECT MAX(staged_at) AS as_of FROM ${eventsOf(table, datasets)} WHERE event = '${SNAPSHOT_EVENT}'`;

/** This query has a row if any of these loads is committed. */
export const committedQuery = (table: TableName, datasets: Datasets, { first, last }: LoadRange): string =>
  `SELECT load_id FROM ${eventsOf(table, datasets)} WHERE event = 'committed' AND load_id BETWEEN ${first} AND ${last} LIMIT 1`;

export const waitingIds = (table: TableName, datasets: Datasets): string =>
  `SELECT load_id FROM ${eventsOf(table, datasets)} GROUP BY load_id HAVING LOGICAL_AND(event = 'committed')`;

/** Selects the loads that are committed and not merged, in the order in which they will be merged. */
export function waitingLoadsQuery(table: TableName, datasets: Datasets): string {
  return `SELECT load_id, MAX(row_count) AS row_count, MIN(source) AS source, MIN(staged_at) AS staged_at
FROM ${eventsOf(table, datasets)} GROUP BY load_id HAVING LOGICAL_AND(event = 'committed')
ORDER BY MIN(recorded_at), load_id`;
}

export function forgetSources(table: TableName, datasets: Datasets, prefix: string): string {
  return `UPDATE ${ledgerPath(table, datasets)} SET source = NULL
WHERE table_name = ${stringLiteral(table.table)} AND STARTS_WITH(source, ${stringLiteral(prefix)})`;
}

export function latestSourceQuery(table: TableName, datasets: Datasets, prefix: string): string {
  return `SELECT source FROM ${eventsOf(table, datasets)}
WHERE STARTS_WITH(source, ${stringLiteral(prefix)}) ORDER BY recorded_at DESC, load_id DESC LIMIT 1`;
}

export function renameInLedger(table: TableName, datasets: Datasets, to: string): string {
  return `UPDATE ${ledgerPath(table, datasets)} SET table_name = ${stringLiteral(to)} WHERE table_name = ${stringLiteral(table.table)}`;
}

export function deleteFromLedger(table: TableName, datasets: Datasets): string {
  return `DELETE FROM ${ledgerPath(table, datasets)} WHERE table_name = ${stringLiteral(table.table)}`;
}

/**
 * Puts the ledger back as it was at a backup. It removes the events of the tables `now`, copies those of the tables
 * `then` from the backup `saved` if there is one, and records that those were restored.
 */
export function rewindLedger(
  ledger: TableRef,
  saved: TableRef | undefined,
  now: readonly string[],
  then: readonly string[],
): string {
  // An empty IN list is not valid SQL, so the list starts with a name that no table has.
  const among = (names: readonly string[]): string =>
    `WHERE table_name IN (${["", ...names].map(stringLiteral).join(", ")})`;
  const refill = saved ? `;\nINSERT INTO ${tablePath(ledger)} SELECT * FROM ${tablePath(saved)} ${among(then)}` : "";
  return `DELETE FROM ${tablePath(ledger)} ${among(now)}${refill};
INSERT INTO ${tablePath(ledger)} (table_name, load_id, event, recorded_at)
SELECT table_name, ${UNBATCHED_LOAD}, '${RESTORED_EVENT}', CURRENT_TIMESTAMP() FROM UNNEST([${["", ...then].map(stringLiteral).join(", ")}]) AS table_name WHERE table_name != ''`;
}
