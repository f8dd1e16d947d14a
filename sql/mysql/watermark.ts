/** A table's watermark is the time of its newest snapshot. These statements find what has set it, and lower it. */
import { stagingName } from "../names.ts";
import { TALLIED_LOADS } from "./ledger.ts";
import { identifier, stringLiteral } from "./quote.ts";

/** Selects the `load_id`, `as_of` and `source` of each merged snapshot that was taken after `time`, oldest first. */
export const snapshotsAfterQuery = (table: string, time: string): string =>
  `SELECT load_id, as_of, source FROM ${TALLIED_LOADS}
WHERE table_name = ${stringLiteral(table)} AND as_of > ${stringLiteral(time.replace(/Z$/, ""))} ORDER BY as_of`;

export const forgetSnapshotTimes = (table: string, loads: readonly string[]): string =>
  `UPDATE ${TALLIED_LOADS} SET as_of = NULL
WHERE table_name = ${stringLiteral(table)} AND load_id IN (${loads.map(BigInt).join(", ")})`;

/** Selects the greatest version, in the cell `newest`. It reads staging too, which holds the tombstones. */
export function newestVersionQuery(table: string, versionField: string): string {
  const versions = [table, stagingName(table)].map(
    (name) => `SELECT MAX(${identifier(versionField)}) AS version FROM ${identifier(name)}`,
  );
  return `SELECT CAST(MAX(version) AS DATETIME(6)) AS newest FROM (${versions.join(" UNION ALL ")}) AS versions`;
}
