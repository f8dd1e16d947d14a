/** The names and conditions that the statements of a merge share. Those statements take one load at a time. */
import type { StagedTable } from "../../../model/types.ts";
import { stagingName } from "../../names.ts";
import { LOAD_COLUMN, KEY_STATE_LOAD, OP, OP_COLUMN } from "../../../model/staging.ts";
import { identifier } from "../quote.ts";

export const STAGED = "_starform_staged";
/** The alias of the row that the table already has for a key. */
export const EXISTING = "_starform_existing";
export const KEY_STATE = "_starform_key_state";

/** This variable holds the id of the load that is being merged. */
export const LOAD = "@starform_load";
/** This variable holds that load's time if it is a snapshot, and otherwise NULL. */
export const AS_OF = "@starform_as_of";
/** This variable counts the rows of that snapshot that lost to newer ones. */
export const OLDER = "@starform_older";
/**
 * These variables say whether the load has deletes or inferred members, and whether staging has key states. The
 * statements for those test them first, so that they read nothing when there are none.
 */
export const LOAD_HAS_OPS = "@starform_load_has_ops";
export const HAS_KEY_STATES = "@starform_has_key_states";

export const column = (alias: string, name: string): string => `${alias}.${identifier(name)}`;
export const staged = (name: string): string => column(STAGED, name);
export const existing = (name: string): string => column(EXISTING, name);

export const stagingOf = ({ table }: StagedTable): string => identifier(stagingName(table));

/**
 * Reads staging by the index of its loads, so that a statement neither locks nor waits for the rows of another load.
 */
export const stagingAs = (table: StagedTable, alias = STAGED): string =>
  `${stagingOf(table)} AS ${alias} FORCE INDEX (${LOAD_COLUMN})`;

export const isOfLoad = (load: string | number, alias = STAGED): string => `${column(alias, LOAD_COLUMN)} = ${load}`;

export const keyOf = ({ uniqueKey }: StagedTable, alias: string): string[] =>
  uniqueKey.map((name) => column(alias, name));

export const sameKey = ({ uniqueKey }: StagedTable, one: string, other: string): string =>
  uniqueKey.map((name) => `${column(one, name)} = ${column(other, name)}`).join(" AND ");

/** Gives a condition that an outer join found a row for `alias`. */
export const isThere = (table: StagedTable, alias: string): string => `${keyOf(table, alias)[0]} IS NOT NULL`;

export const joinExisting = (table: StagedTable, to = STAGED): string =>
  `LEFT JOIN ${identifier(table.table)} AS ${EXISTING} ON ${sameKey(table, EXISTING, to)}`;

/**
 * Joins one row for each key that has a key state, for `DELETED_AT` and `IS_INFERRED`. The GROUP BY makes MySQL index
 * those rows.
 */
export function joinKeyStates(table: StagedTable, to = STAGED): string {
  const key = keyOf(table, KEY_STATE).join(", ");
  const version = table.versionField ? `MAX(${column(KEY_STATE, table.versionField)})` : "NULL";
  return `LEFT JOIN (SELECT ${key}, ${version} AS _starform_deleted_at,
    MAX(${column(KEY_STATE, OP_COLUMN)} = '${OP.inferredMember}') AS _starform_is_inferred
  FROM ${stagingAs(table, KEY_STATE)} WHERE ${HAS_KEY_STATES} AND ${isOfLoad(KEY_STATE_LOAD, KEY_STATE)} GROUP BY ${key}) AS ${KEY_STATE} ON ${sameKey(table, KEY_STATE, to)}`;
}

/** The version of the key's tombstone, or NULL if it has none. */
export const DELETED_AT = `${KEY_STATE}._starform_deleted_at`;
/** Whether the table's row of that key is only an inferred member. */
export const IS_INFERRED = `${KEY_STATE}._starform_is_inferred IS TRUE`;

/**
 * Gives a condition that the staged row is at least as new as the version `last`. It always holds without a version
 * field, and in a snapshot.
 */
export function isNewer({ versionField, snapshot }: StagedTable, last: (versionField: string) => string): string {
  if (!versionField) return "TRUE";
  const version = last(versionField);
  return `(${snapshot ? `${AS_OF} IS NOT NULL OR ` : ""}${version} IS NULL OR ${staged(versionField)} >= ${version}) IS TRUE`;
}

/** Gives the version of the table's row, or else that of its tombstone. */
export const lastVersion = (versionField: string): string => `IFNULL(${existing(versionField)}, ${DELETED_AT})`;

/** Gives a condition that the table has a row of the key, and that `deleted_field` does not flag it. */
export const isUndeleted = (table: StagedTable): string =>
  isThere(table, EXISTING) + (table.deletedField ? ` AND ${existing(table.deletedField)} IS NOT TRUE` : "");
