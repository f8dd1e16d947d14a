/** Taking rows out of staging. To delete a row costs as much as to merge it, so a large load is truncated if it can be. */
import {
  ABANDONED_AFTER_DAYS,
  LEDGER_TABLE,
  LOAD_COLUMN,
  UNBATCHED_LOAD,
  STAGED_AT_COLUMN,
} from "../../../model/staging.ts";
import type { StagedTable } from "../../../model/types.ts";
import { stagingName } from "../../names.ts";
import { identifier, stringLiteral } from "../quote.ts";
import { isOf, STAGED, stagingAs } from "./names.ts";

/** From this many rows, TRUNCATE is quicker than DELETE by more than its own cost. */
export const LARGE_LOAD_ROWS = 10_000;

/** Skips through the index, so it reads one entry for each load. */
export const stagedLoadsQuery = (staging: string): string =>
  `SELECT DISTINCT ${LOAD_COLUMN} AS load_id FROM ${identifier(staging)}`;

const presentIn = ({ table }: StagedTable): string => `(${stagedLoadsQuery(stagingName(table))}) AS present`;

/** Has a row if the load is large. */
export const largeLoadQuery = (table: StagedTable, load: string): string =>
  `SELECT 1 FROM ${stagingAs(table)} WHERE ${isOf(load)} LIMIT ${LARGE_LOAD_ROWS - 1}, 1`;

/** Gives up on the old loads that the ledger does not have. One row of each says when it began. */
export const abandonOld = (table: StagedTable): string =>
  `INSERT IGNORE INTO ${LEDGER_TABLE} (table_name, load_id, state)
SELECT ${stringLiteral(table.table)}, load_id, 'abandoned' FROM ${presentIn(table)} WHERE load_id > ${UNBATCHED_LOAD}
  AND (SELECT ${STAGED_AT_COLUMN} FROM ${stagingAs(table)} WHERE ${isOf("present.load_id")} LIMIT 1) < UTC_TIMESTAMP() - INTERVAL ${ABANDONED_AFTER_DAYS} DAY`;

/**
 * Deletes the rows of every load that the ledger has, but for `spared`. One that is merged or dropped has rows only if it
 * was spared, and not truncated. The loads are listed first because a DELETE's own reads would wait for other writers.
 */
export function deleteSettled(table: StagedTable, spared: string | undefined): string[] {
  return [
    `SELECT JSON_ARRAYAGG(load_id) FROM ${presentIn(table)} JOIN ${LEDGER_TABLE} USING (load_id)
WHERE table_name = ${stringLiteral(table.table)}${spared ? ` AND load_id != ${spared}` : ""} INTO @starform_settled`,
    `DELETE ${STAGED} FROM JSON_TABLE(IFNULL(@starform_settled, '[]'), '$[*]' COLUMNS (id BIGINT PATH '$')) AS _starform_settled
STRAIGHT_JOIN ${stagingAs(table)} ON ${isOf("_starform_settled.id")}`,
  ];
}

/** Removes the rows of loads that are not committed. */
export function unstageLoads(table: StagedTable, ids: readonly string[]): string {
  return `DELETE ${STAGED} FROM ${stagingAs(table)} WHERE ${LOAD_COLUMN} IN (${ids.join(", ")})`;
}
