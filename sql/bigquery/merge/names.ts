/** What the statements of one merge share. The names are reserved, so that no column can hide one. */
import type { StagedTable } from "../../../model/types.ts";
import type { Datasets } from "../../names.ts";
import {
  LOAD_COLUMN,
  UNBATCHED_LOAD,
  TOMBSTONE_LOAD,
  type MergeShape,
  OP,
  OP_COLUMN,
  SEQUENCE_COLUMN,
  STAGED_AT_COLUMN,
} from "../../../model/staging.ts";
import { identifier, pathBeside } from "../quote.ts";
import { finalRef, stagingRef } from "../tables.ts";

export interface Merge extends MergeShape {
  readonly datasets: Datasets;
  /** Whether the deployed table has the schema's `expire_days`. No version is swept by one that is not deployed. */
  readonly expires?: boolean;
  /** Whether it has the statements that write in slices, for rows that change more partitions than one statement may. */
  readonly canSlice?: boolean;
}

export const TARGET = "_starform_target";
export const STAGED = "_starform_staged";
export const MARK = "_starform_mark";
/** A temporary table: the loads of this round. */
export const PENDING = "_starform_pending";
/** A temporary table: the staged row that counts for each key. */
export const WINNERS = "_starform_winners";
export const OUTCOME = "_starform_outcome";
/** A variable: the time of the snapshot that this round merges, if it merges one. */
export const AS_OF = "_starform_taken_at";
/** A variable: how many rows of that snapshot lost to others. */
export const OLDER = "_starform_older";
/** Variables: how many rows a table with no key gained and lost. */
export const [APPENDED, REPLACED] = ["_starform_appended", "_starform_replaced"];
/** A variable: as text, the set of partitions that a snapshot emptied in a table with no key. */
export const EMPTIED = "_starform_emptied";
/** A variable: which slice of the partitions is being written. */
export const SLICE = "_starform_slice";

export const target = (column: string): string => `${TARGET}.${identifier(column)}`;
export const staged = (column: string): string => `${STAGED}.${identifier(column)}`;
export const stagedColumns = ({ fields }: StagedTable): string[] => fields.map(({ name }) => staged(name));

export const finalPath = ({ table, datasets }: Merge): string => pathBeside(table.fields, finalRef(table, datasets));
export const stagingPath = ({ table, datasets }: Merge): string =>
  pathBeside(table.fields, stagingRef(table, datasets));

export const LOAD_OF_ROW = `IFNULL(${staged(LOAD_COLUMN)}, ${UNBATCHED_LOAD})`;

export const keyOf = ({ uniqueKey }: StagedTable, alias: string): string[] =>
  uniqueKey.map((name) => `${alias}.${identifier(name)}`);

export const sameKey = (table: StagedTable, one: string, other: string): string =>
  table.uniqueKey.map((name) => `${one}.${identifier(name)} = ${other}.${identifier(name)}`).join(" AND ");

/** Whether an outer join found a row there. */
export const isThere = (table: StagedTable, alias: string): string => `${keyOf(table, alias)[0]} IS NOT NULL`;

/**
 * A load's rows are never in a partition before the time at which it began, however late it commits. Rows of no
 * load have no such time, and so are in the partition of NULLs.
 */
export function isUnmerged({ history }: StagedTable, alias = STAGED): string {
  const arrived = `${alias}.${STAGED_AT_COLUMN}`;
  return `${alias}.${SEQUENCE_COLUMN} IS NULL${history ? ` AND (${arrived} >= _starform_since OR ${arrived} IS NULL)` : ""}`;
}

/** Whether the row `alias` of staging belongs to this round. */
export const isPending = (table: StagedTable, alias = STAGED): string =>
  `${isUnmerged(table, alias)} AND IFNULL(${alias}.${LOAD_COLUMN}, ${UNBATCHED_LOAD}) IN (SELECT load_id FROM ${PENDING})`;

/** Marks lie in the partition of NULLs, so that finding them reads no history. */
export const IS_MARK = `${staged(STAGED_AT_COLUMN)} IS NULL AND ${staged(LOAD_COLUMN)} = ${TOMBSTONE_LOAD}`;

/** One row for each marked key: the key, `deleted_at` and `is_placeholder`. */
export function marks(merge: Merge): string {
  const { versionField } = merge.table;
  const key = keyOf(merge.table, STAGED).join(", ");
  return `(SELECT ${key}, ${versionField ? `MAX(${staged(versionField)})` : "NULL"} AS _starform_deleted_at,
    LOGICAL_OR(${staged(OP_COLUMN)} = '${OP.inferredMember}') AS _starform_is_placeholder
  FROM ${stagingPath(merge)} AS ${STAGED} WHERE ${IS_MARK} GROUP BY ${key})`;
}

export const DELETED_AT = `${MARK}._starform_deleted_at`;
export const IS_PLACEHOLDER = `${MARK}._starform_is_placeholder IS TRUE`;
