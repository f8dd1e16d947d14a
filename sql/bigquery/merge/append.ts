/**
 * The statements that change a table with no key. One statement may change only `MOST_CHANGED` partitions, so a larger
 * change is made in slices of that many partitions, all in the round's one transaction.
 */
import { script } from "../ledger.ts";
import { describeRuns, runsIn, selectRuns } from "../partition-runs.ts";
import { MOST_CHANGED, type Partitioning, partitioningOf, storedIn } from "../partitions.ts";
import { columnList } from "../quote.ts";
import { anyPartition } from "../scan.ts";
import { type Assignment, setVariables } from "../variables.ts";
import {
  APPENDED,
  EMPTIED,
  finalPath,
  isUnmerged,
  LOAD_OF_ROW,
  type Merge,
  PENDING,
  REPLACED,
  SLICE,
  STAGED,
  staged,
  stagedColumns,
  stagingPath,
  TARGET,
  target,
} from "./names.ts";

/** What to put after FROM to read the rows that this round adds. A load that repeats another is left out. */
const appendedRows = (merge: Merge): string =>
  `${stagingPath(merge)} AS ${STAGED} JOIN ${PENDING} ON ${PENDING}.load_id = ${LOAD_OF_ROW}
WHERE NOT ${PENDING}.is_repeat AND ${isUnmerged(merge.table)}`;

/**
 * Gives a condition that the partition `stored` is in the slice `slice` of the partitions of `rows`. Slices count from
 * 0.
 */
const isInSlice = (stored: string, rows: string, slice: string): string =>
  `${stored} IN (SELECT number FROM (
  SELECT number, ROW_NUMBER() OVER (ORDER BY number) - 1 AS place FROM (SELECT DISTINCT ${stored} AS number FROM ${rows})
) WHERE DIV(place, ${MOST_CHANGED}) = ${slice})`;

export function append(merge: Merge): string[] {
  const { table } = merge;
  const rows = appendedRows(merge);
  const insert = `INSERT INTO ${finalPath(merge)} (${columnList(table.fields)})\nSELECT ${stagedColumns(table).join(", ")}\nFROM ${rows}`;
  const partitioning = partitioningOf(table);
  if (!partitioning || !merge.canSlice) return [insert, `SET ${APPENDED} = @@row_count`];
  const stored = storedIn(partitioning, staged(partitioning.field));
  // A full slice has at least a row for each of its partitions. So a slice with fewer rows was the last, and no billed
  // query is needed to find that out.
  const statements = [
    `${insert} AND ${isInSlice(stored, rows, SLICE)}`,
    `SET (${APPENDED}, ${SLICE}) = (${APPENDED} + @@row_count, IF(@@row_count < ${MOST_CHANGED}, 0, ${SLICE} + 1))`,
    `IF ${SLICE} > 0 THEN
SET ${SLICE} = (SELECT IF(COUNT(DISTINCT ${stored}) > ${SLICE} * ${MOST_CHANGED}, ${SLICE}, 0) FROM ${rows});
END IF`,
  ];
  return [`REPEAT\n${script(statements)}\nUNTIL ${SLICE} = 0 END REPEAT`];
}

/** Deletes every row, to make way for a snapshot. */
export function empty(merge: Merge): string[] {
  const partitioning = partitioningOf(merge.table);
  const table = `${finalPath(merge)} AS ${TARGET}`;
  if (!partitioning) return [`DELETE FROM ${table} WHERE TRUE`, `SET ${REPLACED} = @@row_count`];
  const value = target(partitioning.field);
  const rows = `${table} WHERE ${anyPartition(value)}`;
  const held = `\nFROM (${describeRuns(`${selectRuns(partitioning, value)} FROM ${rows}`)})`;
  const noted: Assignment = [EMPTIED, "runs"];
  const deleteRest = [`DELETE FROM ${rows}`, `SET ${REPLACED} = ${REPLACED} + @@row_count`];
  if (!merge.canSlice) return [setVariables([noted], held), ...deleteRest];
  const deleteSlice = [
    `DELETE FROM ${rows} AND ${isInSlice(storedIn(partitioning, value), rows, "0")}`,
    `SET (${REPLACED}, ${SLICE}) = (${REPLACED} + @@row_count, ${SLICE} - 1)`,
  ];
  return [
    setVariables([noted, [SLICE, `DIV(GREATEST(partitions - 1, 0), ${MOST_CHANGED})`]], held),
    `WHILE ${SLICE} > 0 DO\n${script(deleteSlice)}\nEND WHILE`,
    ...deleteRest,
  ];
}

/** Selects the runs of partitions that rows were added to, and those that a snapshot emptied. */
export function appendedRuns(merge: Merge, partitioning: Partitioning): string {
  const landed = `${selectRuns(partitioning, staged(partitioning.field))} FROM ${appendedRows(merge)}`;
  return merge.table.snapshot ? `${landed}\nUNION ALL ${runsIn(EMPTIED)}` : landed;
}
