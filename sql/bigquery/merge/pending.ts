/** Which loads wait, and in what order they are merged. */
import type { StagedTable } from "../../../model/types.ts";
import type { FailureCase } from "../../error-codes.ts";
import type { Datasets } from "../../names.ts";
import {
  ABANDONED_AFTER_DAYS,
  isAppended,
  LINE_COLUMN,
  LOAD_COLUMN,
  UNBATCHED_LOAD,
  SEQUENCE_COLUMN,
  STAGED_AT_COLUMN,
} from "../../../model/staging.ts";
import { unlessAny } from "../fail.ts";
import { datasetOf, eventsOf, waitingIds } from "../ledger.ts";
import { whenLocked } from "../lock.ts";
import { isPending, LOAD_OF_ROW, type Merge, PENDING, STAGED, staged, stagingPath } from "./names.ts";
import { isSweepDue } from "./sweep.ts";

/**
 * Gives a condition that an unmerged row is old and belongs to no committed load, so that nothing will ever merge it.
 */
export const isAbandoned = (table: StagedTable, datasets: Datasets): string =>
  `${staged(STAGED_AT_COLUMN)} < TIMESTAMP_SUB(CURRENT_TIMESTAMP(), INTERVAL ${ABANDONED_AFTER_DAYS} DAY)
  AND IFNULL(${staged(LOAD_COLUMN)}, ${UNBATCHED_LOAD}) NOT IN (${waitingIds(table, datasets)})`;

const IS_UNBATCHED = `${LOAD_OF_ROW} = ${UNBATCHED_LOAD}`;

const hasUnmerged = (merge: Merge, condition: string): string =>
  `EXISTS (SELECT 1 FROM ${stagingPath(merge)} AS ${STAGED} WHERE ${staged(SEQUENCE_COLUMN)} IS NULL AND ${condition})`;

/** Gives a condition that staging has unbatched rows to merge. */
export const hasUnbatchedRows = (merge: Merge): string =>
  hasUnmerged(merge, merge.table.history ? `${IS_UNBATCHED} AND ${staged(STAGED_AT_COLUMN)} IS NULL` : IS_UNBATCHED);

/** Gives a condition that a merge would change something. */
export function hasWork(merge: Merge): string {
  const { table, datasets } = merge;
  const reasons = [
    `EXISTS (${waitingIds(table, datasets)})`,
    table.history
      ? hasUnbatchedRows(merge)
      : hasUnmerged(merge, `(${IS_UNBATCHED} OR ${isAbandoned(table, datasets)})`),
    isSweepDue(merge) ?? [],
  ];
  return `(${reasons.flat().join(" OR ")})`;
}

/**
 * Rewrites the round's rows unchanged. BigQuery cancels the second of two merges only when it first updates or deletes
 * a row, so this makes it fail early, before it has been billed for reading the table.
 */
export const claimPending = (merge: Merge): string =>
  `UPDATE ${stagingPath(merge)} AS ${STAGED} SET ${LINE_COLUMN} = ${staged(LINE_COLUMN)} WHERE ${isPending(merge.table)}`;

/**
 * Fills `PENDING` with the loads that are committed and not merged, and after them a row for the unbatched rows. Each
 * gets its sequence number. The statement fails under the lock.
 */
export function findPending(merge: Merge, mostLoads: number | undefined): string {
  const { table, datasets } = merge;
  const events = eventsOf(table, datasets);
  const isRepeat = isAppended(table)
    ? "source IS NOT NULL AND ROW_NUMBER() OVER (PARTITION BY source, content_hash ORDER BY is_finalised DESC, committed_at, load_id) > 1"
    : "FALSE";
  return `CREATE OR REPLACE TEMP TABLE ${PENDING} AS WITH loads AS (
  SELECT load_id, MIN(recorded_at) AS committed_at, MIN(staged_at) AS staged_at, MIN(source) AS source,
    MIN(content_hash) AS content_hash, MAX(row_count) AS row_count, LOGICAL_OR(event != 'committed') AS is_finalised
  FROM ${events} WHERE load_id != ${UNBATCHED_LOAD} GROUP BY load_id
), judged AS (
  SELECT load_id, committed_at, staged_at, row_count, is_finalised, ${isRepeat} AS is_repeat FROM loads
  UNION ALL SELECT ${UNBATCHED_LOAD}, CURRENT_TIMESTAMP(), CURRENT_TIMESTAMP(), 0, FALSE, FALSE
)
SELECT load_id, staged_at, row_count, is_repeat,
  (SELECT IFNULL(MAX(sequence), 0) FROM ${events}) + ROW_NUMBER() OVER (ORDER BY load_id = ${UNBATCHED_LOAD}, committed_at, load_id) AS sequence
FROM judged WHERE ${unlessAny(obstacles(merge), "NOT is_finalised")}${mostLoads ? `\nORDER BY sequence LIMIT ${mostLoads}` : ""}`;
}

function obstacles(merge: Merge): FailureCase[] {
  const { table, datasets } = merge;
  const locked = whenLocked(datasetOf(table, datasets));
  if (table.uniqueKey.length === 0 || table.history) return [locked];
  // A pipeline keeps its old script from `migrate` until `pulumi up`. If that migration turned history on, this script
  // would not keep the new versions. Only such a migration writes the sequence number 0, so that is the sign.
  const message = `${table.table} now keeps history, which this merge would not. Run pulumi up, and merge again`;
  const hasHistory = `EXISTS (SELECT 1 FROM ${stagingPath(merge)} WHERE ${SEQUENCE_COLUMN} = 0)`;
  return [locked, { when: hasHistory, code: "HISTORY_TURNED_ON", message }];
}
