import type { StagedTable } from "../../model/types.ts";
import { snapshotRefusals } from "../snapshot.ts";
import { AS_OF_COLUMN, OP_COLUMN } from "../../model/staging.ts";
import { lastSnapshotQuery } from "./ledger.ts";
import { HAS_MARKS, isOf, isThere, keyOf, KNOWN, sameKey, STAGED, staged, stagingAs } from "./merge/names.ts";
import { liveRows } from "./merge/snapshot.ts";
import { stringLiteral } from "./quote.ts";

/** For one connection. The last statement gives one cell, `refusal`, which is NULL for a snapshot that may be committed. */
export function validateSnapshot(table: StagedTable, load: string, allowDelete: boolean): string[] {
  const rows = `${stagingAs(table)} WHERE ${isOf(load)}`;
  const key = keyOf(table, STAGED).join(", ");
  const version = table.versionField ? `, ${staged(table.versionField)}` : "";
  const whole = `SHA2(JSON_ARRAY(${[...table.fields.map(({ name }) => name), OP_COLUMN].map(staged).join(", ")}), 256)`;
  const conflict = `SELECT JSON_ARRAY(${key}) FROM ${rows} GROUP BY ${key}${version} HAVING COUNT(DISTINCT ${whole}) > 1 LIMIT 1`;
  const live = liveRows(table);
  const facts = `SELECT (SELECT ${AS_OF_COLUMN} FROM ${rows} LIMIT 1) AS as_of, (${lastSnapshotQuery(table.table)}) AS last_as_of,
  (${conflict}) AS conflict, COUNT(*) AS live, IFNULL(SUM(NOT (${isThere(table, STAGED)})), 0) AS lacking FROM ${live.from}
  LEFT JOIN (SELECT SQL_BIG_RESULT ${key} FROM ${rows} AND ${staged(OP_COLUMN)} IS NULL GROUP BY ${key}) AS ${STAGED} ON ${sameKey(table, STAGED, KNOWN)}
  WHERE ${live.where}`;
  const whens = snapshotRefusals(table, allowDelete, { literal: stringLiteral, textType: "CHAR" }).map(
    ([condition, message]) => `WHEN ${condition} THEN ${message}`,
  );
  return [`SET ${HAS_MARKS} = TRUE`, `SELECT CASE ${whens.join("\n")} END AS refusal FROM (${facts}) AS facts`];
}
