/** What the statements of one merge share. They take one load at a time. */
import type { StagedTable } from "../../../model/types.ts";
import { stagingName } from "../../names.ts";
import { LOAD_COLUMN, TOMBSTONE_LOAD, OP, OP_COLUMN } from "../../../model/staging.ts";
import { identifier } from "../quote.ts";

export const STAGED = "_starform_staged";
export const KNOWN = "_starform_known";
export const MARK = "_starform_mark";

/** The load that is being merged. */
export const LOAD = "@starform_load";
/** Its time, if it is a snapshot. */
export const AS_OF = "@starform_as_of";
/** How many rows of that snapshot lost to others. */
export const OLDER = "@starform_older";
/** Whether it has deletes or placeholders, and whether the table has marks. Without, their statements read nothing. */
export const HAS_OPS = "@starform_has_ops";
export const HAS_MARKS = "@starform_has_marks";

export const column = (alias: string, name: string): string => `${alias}.${identifier(name)}`;
export const staged = (name: string): string => column(STAGED, name);
export const known = (name: string): string => column(KNOWN, name);

export const stagingOf = ({ table }: StagedTable): string => identifier(stagingName(table));

/** Goes by the index, and so touches no row of any other load. */
export const stagingAs = (table: StagedTable, alias = STAGED): string =>
  `${stagingOf(table)} AS ${alias} FORCE INDEX (${LOAD_COLUMN})`;

export const isOf = (load: string | number, alias = STAGED): string => `${column(alias, LOAD_COLUMN)} = ${load}`;

export const keyOf = ({ uniqueKey }: StagedTable, alias: string): string[] =>
  uniqueKey.map((name) => column(alias, name));

export const sameKey = ({ uniqueKey }: StagedTable, one: string, other: string): string =>
  uniqueKey.map((name) => `${column(one, name)} = ${column(other, name)}`).join(" AND ");

/** Whether an outer join found a row there. */
export const isThere = (table: StagedTable, alias: string): string => `${keyOf(table, alias)[0]} IS NOT NULL`;

export const joinKnown = (table: StagedTable, to = STAGED): string =>
  `LEFT JOIN ${identifier(table.table)} AS ${KNOWN} ON ${sameKey(table, KNOWN, to)}`;

/** Joins one row for each marked key. Grouping makes MySQL build an index on it. */
export function joinMarks(table: StagedTable, to = STAGED): string {
  const key = keyOf(table, MARK).join(", ");
  const version = table.versionField ? `MAX(${column(MARK, table.versionField)})` : "NULL";
  return `LEFT JOIN (SELECT ${key}, ${version} AS _starform_deleted_at,
    MAX(${column(MARK, OP_COLUMN)} = '${OP.inferredMember}') AS _starform_is_placeholder
  FROM ${stagingAs(table, MARK)} WHERE ${HAS_MARKS} AND ${isOf(TOMBSTONE_LOAD, MARK)} GROUP BY ${key}) AS ${MARK} ON ${sameKey(table, MARK, to)}`;
}

export const DELETED_AT = `${MARK}._starform_deleted_at`;
export const IS_PLACEHOLDER = `${MARK}._starform_is_placeholder IS TRUE`;

/** Whether the staged row wins over something of version `last`. Without a version field, it always does. */
export function isNewer({ versionField, snapshot }: StagedTable, last: (versionField: string) => string): string {
  if (!versionField) return "TRUE";
  const version = last(versionField);
  return `(${snapshot ? `${AS_OF} IS NOT NULL OR ` : ""}${version} IS NULL OR ${staged(versionField)} >= ${version}) IS TRUE`;
}

/** The version of the table's row, or of the delete that took it away. */
export const lastVersion = (versionField: string): string => `IFNULL(${known(versionField)}, ${DELETED_AT})`;

/** Whether the table has a row there that is not deleted. */
export const stands = (table: StagedTable): string =>
  isThere(table, KNOWN) + (table.deletedField ? ` AND ${known(table.deletedField)} IS NOT TRUE` : "");
