/**
 * Statements that take rows out of staging. Deleting a row costs as much as merging it, so a large load is truncated if
 * it can be.
 */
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
import { isOfLoad, STAGED, stagingAs } from "./names.ts";

/** From this many rows on, TRUNCATE saves more time than its own locking costs. */
export const LARGE_LOAD_ROWS = 10_000;

/**
 * Selects the loads that have rows in staging. MySQL skips through the index, so it reads only one entry for each load.
 */
export const stagedLoadsQuery = (staging: string): string =>
  `SELECT DISTINCT ${LOAD_COLUMN} AS load_id FROM ${identifier(staging)}`;

const presentIn = ({ table }: StagedTable): string => `(${stagedLoadsQuery(stagingName(table))}) AS present`;

/** This query has a row if the load has at least `LARGE_LOAD_ROWS` rows. */
export const largeLoadQuery = (table: StagedTable, load: string): string =>
  `SELECT 1 FROM ${stagingAs(table)} WHERE ${isOfLoad(load)} LIMIT ${LARGE_LOAD_ROWS - 1}, 1`;

/**
 * Records as abandoned each old load that has rows in staging and was never committed. Any one of its rows says when it
 * began.
 */
export const abandonOld = (table: StagedTable): string =>
  `INSERT IGNORE INTO ${LEDGER_TABLE} (table_name, load_id, state)
SELECT ${stringLiteral(table.table)}, load_id, 'abandoned' FROM ${presentIn(table)} WHERE load_id > ${UNBATCHED_LOAD}
  AND (SELECT ${STAGED_AT_COLUMN} FROM ${stagingAs(table)} WHERE ${isOfLoad("present.load_id")} LIMIT 1) < UTC_TIMESTAMP() - INTERVAL ${ABANDONED_AFTER_DAYS} DAY`;

/**
 * Deletes the staged rows of every load that the ledger has, except `skippedLoad`, which the caller will truncate. That
 * includes the rows of a load that an earlier merge skipped and then could not truncate. The loads are first listed in
 * a variable, because a subquery of the DELETE would wait for other writers.
 */
export function deleteFinalised(table: StagedTable, skippedLoad: string | undefined): string[] {
  return [
    `SELECT JSON_ARRAYAGG(load_id) FROM ${presentIn(table)} JOIN ${LEDGER_TABLE} USING (load_id)
WHERE table_name = ${stringLiteral(table.table)}${skippedLoad ? ` AND load_id != ${skippedLoad}` : ""} INTO @starform_finalised`,
    `DELETE ${STAGED} FROM JSON_TABLE(IFNULL(@starform_finalised, '[]'), '$[*]' COLUMNS (id BIGINT PATH '$')) AS _starform_finalised
STRAIGHT_JOIN ${stagingAs(table)} ON ${isOfLoad("_starform_finalised.id")}`,
  ];
}

/** Removes the rows of loads that are not committed. */
export function unstageLoads(table: StagedTable, ids: readonly string[]): string {
  return `DELETE ${STAGED} FROM ${stagingAs(table)} WHERE ${LOAD_COLUMN} IN (${ids.join(", ")})`;
}
