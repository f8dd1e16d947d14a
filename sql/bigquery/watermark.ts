/** A table's watermark is the time of its newest snapshot. These statements find what has set it, and lower it. */
import type { StagedTable } from "../../model/types.ts";
import type { Datasets } from "../names.ts";
import { eventsOf, ledgerPath, SNAPSHOT_EVENT, type TableName } from "./ledger.ts";
import { identifier, pathBeside, ROW, stringLiteral } from "./quote.ts";
import { wholeTable } from "./scan.ts";
import { finalRef, stagingRef } from "./tables.ts";

/** Selects the `load_id`, `as_of` and `source` of each merged snapshot that was taken after `time`, oldest first. */
export function snapshotsAfterQuery(table: TableName, datasets: Datasets, time: string): string {
  return `SELECT load_id, MAX(IF(event = '${SNAPSHOT_EVENT}', staged_at, NULL)) AS as_of, MIN(source) AS source
FROM ${eventsOf(table, datasets)} GROUP BY load_id HAVING as_of > TIMESTAMP ${stringLiteral(time)} ORDER BY as_of`;
}

export function forgetSnapshotTimes(table: TableName, datasets: Datasets, loads: readonly string[]): string {
  return `DELETE FROM ${ledgerPath(table, datasets)}
WHERE table_name = ${stringLiteral(table.table)} AND event = '${SNAPSHOT_EVENT}' AND load_id IN (${loads.map(BigInt).join(", ")})`;
}

/**
 * Selects the greatest version, in the cell `newest`. It reads staging too, which holds the history and the tombstones.
 */
export function newestVersionQuery(table: StagedTable, datasets: Datasets, versionField: string): string {
  const places = [wholeTable(table, finalRef(table, datasets)), pathBeside(table.fields, stagingRef(table, datasets))];
  const versions = places.map((from) => `SELECT ${ROW}.${identifier(versionField)} AS version FROM ${from} AS ${ROW}`);
  return `SELECT CAST(MAX(version) AS TIMESTAMP) AS newest FROM (${versions.join(" UNION ALL ")})`;
}
