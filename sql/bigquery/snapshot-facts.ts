import type { StagedTable } from "../../model/types.ts";
import type { Datasets } from "../names.ts";
import { AS_OF_COLUMN, OP_COLUMN } from "../../model/staging.ts";
import { lastSnapshotQuery } from "./ledger.ts";
import { isThere, keyOf, sameKey, TARGET } from "./merge/names.ts";
import { liveRows } from "./merge/snapshot.ts";
import { columnsOf, fingerprint, ROW } from "./quote.ts";
import { wholeTable } from "./scan.ts";
import { finalRef } from "./tables.ts";

/**
 * Selects the one row that `snapshotRefusals` reads. `rows` is what to put after FROM to read the snapshot's rows as
 * `ROW`.
 */
export function snapshotFacts(table: StagedTable, datasets: Datasets, rows: string): string {
  const times = `(SELECT MAX(${ROW}.${AS_OF_COLUMN}) FROM ${rows}) AS as_of, (${lastSnapshotQuery(table, datasets)}) AS last_as_of`;
  if (table.uniqueKey.length === 0) {
    return `SELECT ${times}, CAST(NULL AS STRING) AS conflict, live, live - (SELECT COUNT(*) FROM ${rows}) AS lacking
  FROM (SELECT COUNT(*) AS live FROM ${wholeTable(table, finalRef(table, datasets))})`;
  }
  const kept = `SELECT DISTINCT ${keyOf(table, ROW).join(", ")} FROM ${rows} AND ${ROW}.${OP_COLUMN} IS NULL`;
  return `SELECT ${times}, (${conflictQuery(table, rows)}) AS conflict, live, lacking
  FROM (SELECT COUNT(*) AS live, COUNTIF(NOT (${isThere(table, ROW)})) AS lacking
    FROM ${liveRows({ table, datasets, mode: "merge", stagingHasOpColumns: true })} AS ${TARGET}
    LEFT JOIN (${kept}) AS ${ROW} ON ${sameKey(table, ROW, TARGET)})`;
}

/** Selects, as JSON, one key that has two different rows of the same version. It has no row if there is no such key. */
export function conflictQuery({ uniqueKey, versionField, fields }: StagedTable, rows: string): string {
  const key = uniqueKey.map((name) => ({ name }));
  const group = columnsOf([...key, ...(versionField ? [{ name: versionField }] : [])]);
  const whole = fingerprint([...fields, { name: OP_COLUMN }], ROW);
  return `SELECT MIN(${fingerprint(key, ROW)}) FROM ${rows}
    GROUP BY ${[...new Set(group)].join(", ")} HAVING COUNT(*) > 1 AND MIN(${whole}) != MAX(${whole}) LIMIT 1`;
}
