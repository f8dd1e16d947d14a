/**
 * The names and conditions that the statements of a merge share. No user's column may start with `_starform`, so none
 * hides these.
 */
import type { StagedTable } from "../../../model/types.ts";
import type { Datasets } from "../../names.ts";
import {
  LOAD_COLUMN,
  UNBATCHED_LOAD,
  KEY_STATE_LOAD,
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
  /**
   * Whether the deployed table has the schema's `expire_days`. No version is removed because of a value that is not
   * deployed.
   */
  readonly expires?: boolean;
  /** Whether the script can write in slices, as it must if the rows change more partitions than one statement may. */
  readonly canSlice?: boolean;
}

export const TARGET = "_starform_target";
export const STAGED = "_starform_staged";
export const KEY_STATE = "_starform_key_state";
/** This temporary table holds the loads of the round. */
export const PENDING = "_starform_pending";
/** This temporary table holds the winners: for each staged key, the one row that counts. */
export const WINNERS = "_starform_winners";
export const OUTCOME = "_starform_outcome";
/** This variable holds the time of the snapshot that the round merges, or NULL if its load is no snapshot. */
export const AS_OF = "_starform_taken_at";
/** This variable counts the rows of that snapshot that lost to newer ones. */
export const OLDER = "_starform_older";
/** This variable counts the rows that a table with no key gained. */
export const APPENDED = "_starform_appended";
/** This variable counts the rows that a snapshot removed from a table with no key. */
export const REPLACED = "_starform_replaced";
/** This variable holds, as text, the set of partitions that a snapshot emptied in a table with no key. */
export const EMPTIED = "_starform_emptied";
/** This variable says which slice of the partitions is being written. */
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

/** Gives a condition that an outer join found a row for `alias`. */
export const isThere = (table: StagedTable, alias: string): string => `${keyOf(table, alias)[0]} IS NOT NULL`;

/**
 * Gives a condition that the row `alias` of staging is not merged yet. With history, it also limits which partitions of
 * staging are read. A load's rows lie in the partition of the time when it began, however late it commits, and
 * `_starform_since` is the earliest such time of the round. Unbatched rows lie in the partition of NULLs.
 */
export function isUnmerged({ history }: StagedTable, alias = STAGED): string {
  const arrived = `${alias}.${STAGED_AT_COLUMN}`;
  return `${alias}.${SEQUENCE_COLUMN} IS NULL${history ? ` AND (${arrived} >= _starform_since OR ${arrived} IS NULL)` : ""}`;
}

/** Gives a condition that the row `alias` of staging belongs to this round. */
export const isPending = (table: StagedTable, alias = STAGED): string =>
  `${isUnmerged(table, alias)} AND IFNULL(${alias}.${LOAD_COLUMN}, ${UNBATCHED_LOAD}) IN (SELECT load_id FROM ${PENDING})`;

/** Key states lie in staging's partition of NULLs, so that finding them reads no history. */
export const IS_KEY_STATE = `${staged(STAGED_AT_COLUMN)} IS NULL AND ${staged(LOAD_COLUMN)} = ${KEY_STATE_LOAD}`;

/**
 * A subquery with one row for each key that has a key state. Join it as `KEY_STATE` to use `DELETED_AT` and
 * `IS_INFERRED`.
 */
export function keyStates(merge: Merge): string {
  const { versionField } = merge.table;
  const key = keyOf(merge.table, STAGED).join(", ");
  return `(SELECT ${key}, ${versionField ? `MAX(${staged(versionField)})` : "NULL"} AS _starform_deleted_at,
    LOGICAL_OR(${staged(OP_COLUMN)} = '${OP.inferredMember}') AS _starform_is_inferred
  FROM ${stagingPath(merge)} AS ${STAGED} WHERE ${IS_KEY_STATE} GROUP BY ${key})`;
}

/** The version of the key's tombstone, or NULL if it has none. */
export const DELETED_AT = `${KEY_STATE}._starform_deleted_at`;
/** Whether the table's row of that key is only an inferred member. */
export const IS_INFERRED = `${KEY_STATE}._starform_is_inferred IS TRUE`;
