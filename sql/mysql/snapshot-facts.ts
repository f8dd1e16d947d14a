import type { StagedTable } from "../../model/types.ts";
import { textSql } from "../error-codes.ts";
import { snapshotRefusals } from "../snapshot.ts";
import { AS_OF_COLUMN, OP_COLUMN } from "../../model/staging.ts";
import { lastSnapshotQuery } from "./ledger.ts";
import {
  HAS_KEY_STATES,
  isOfLoad,
  isThere,
  keyOf,
  EXISTING,
  sameKey,
  STAGED,
  staged,
  stagingAs,
} from "./merge/names.ts";
import { liveRows } from "./merge/snapshot.ts";
import { stringLiteral } from "./quote.ts";

/**
 * Gives statements for one connection. The last gives the cells `code` and `refusal`, which are the error code and the
 * message of a snapshot that is refused. Both are NULL if it may be committed.
 */
export function validateSnapshot(table: StagedTable, load: string, allowDelete: boolean): string[] {
  const rows = `${stagingAs(table)} WHERE ${isOfLoad(load)}`;
  const key = keyOf(table, STAGED).join(", ");
  const version = table.versionField ? `, ${staged(table.versionField)}` : "";
  const whole = `SHA2(JSON_ARRAY(${[...table.fields.map(({ name }) => name), OP_COLUMN].map(staged).join(", ")}), 256)`;
  const conflict = `SELECT JSON_ARRAY(${key}) FROM ${rows} GROUP BY ${key}${version} HAVING COUNT(DISTINCT ${whole}) > 1 LIMIT 1`;
  const live = liveRows(table);
  const facts = `SELECT (SELECT ${AS_OF_COLUMN} FROM ${rows} LIMIT 1) AS as_of, (${lastSnapshotQuery(table.table)}) AS last_as_of,
  (${conflict}) AS conflict, COUNT(*) AS live, IFNULL(SUM(NOT (${isThere(table, STAGED)})), 0) AS lacking FROM ${live.from}
  LEFT JOIN (SELECT SQL_BIG_RESULT ${key} FROM ${rows} AND ${staged(OP_COLUMN)} IS NULL GROUP BY ${key}) AS ${STAGED} ON ${sameKey(table, STAGED, EXISTING)}
  WHERE ${live.where}`;
  const refusals = snapshotRefusals(table, allowDelete, { textType: "CHAR" });
  const codes = refusals.map(({ when, code }) => `WHEN ${when} THEN '${code}'`);
  const messages = refusals.map(({ when, message }) => `WHEN ${when} THEN ${textSql([message].flat(), stringLiteral)}`);
  return [
    `SET ${HAS_KEY_STATES} = TRUE`,
    `SELECT CASE ${codes.join("\n")} END AS code, CASE ${messages.join("\n")} END AS refusal FROM (${facts}) AS facts`,
  ];
}
