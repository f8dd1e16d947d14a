/** The statements that change the table, and keep its key states up to date. */
import { hasUnknownRow } from "../../../model/keys.ts";
import type { StagedTable } from "../../../model/types.ts";
import {
  keepsKeyStates,
  LINE_COLUMN,
  LOAD_COLUMN,
  KEY_STATE_LOAD,
  type MergeShape,
  OP,
  OP_COLUMN,
  updatedFields,
} from "../../../model/staging.ts";
import { columnList, identifier } from "../quote.ts";
import {
  column,
  DELETED_AT,
  HAS_KEY_STATES,
  LOAD_HAS_OPS,
  isNewer,
  isOfLoad,
  isThere,
  joinExisting,
  joinKeyStates,
  keyOf,
  EXISTING,
  existing,
  lastVersion,
  LOAD,
  KEY_STATE,
  sameKey,
  STAGED,
  staged,
  stagingAs,
  stagingOf,
} from "./names.ts";

/**
 * The deletes that win are copied in staging under this load id. None of them has it any longer when the transaction
 * ends.
 */
const WINNING_DELETES_LOAD = -2;

/** Which rows of staging to take, and how to sort them from the first that was loaded to the last. */
export interface RowsToWrite {
  readonly from: string;
  readonly where: string;
  readonly arrival: readonly string[];
}

/**
 * Upserts the ordinary rows. It applies each key's rows in the order of loading, and each wins unless its version is
 * older.
 */
export function writeRows(shape: MergeShape, { from, where, arrival }: RowsToWrite): string {
  const { table, mode, stagingHasOpColumns } = shape;
  const { fields, versionField } = table;
  const name = identifier(table.table);
  const target = (field: string): string => column(name, field);
  const exists = `EXISTS (SELECT 1 FROM ${name} AS ${EXISTING} WHERE ${sameKey(table, EXISTING, STAGED)})`;
  const heedsTombstones = stagingHasOpColumns && versionField !== undefined;
  const conditions = [
    where,
    ...(stagingHasOpColumns ? [`${staged(OP_COLUMN)} IS NULL`] : []),
    ...(heedsTombstones ? [isNewer(table, () => DELETED_AT)] : []),
    ...(mode === "merge" ? [] : [`${mode === "insert" ? "NOT " : ""}${exists}`]),
  ];
  // Each assignment sees the results of those before it, and all compare the old version. So the version is set last.
  const assignments = updatedFields(table)
    .map((field) => field.name)
    .sort((a, b) => Number(a === versionField) - Number(b === versionField))
    .map((field) => {
      const value = versionField ? `IF(${isNewer(table, target)}, ${staged(field)}, ${target(field)})` : staged(field);
      return `${target(field)} = ${value}`;
    });
  return `INSERT INTO ${name} (${columnList(fields)})
SELECT ${fields.map((field) => staged(field.name)).join(", ")} FROM ${from}${heedsTombstones ? `\n${joinKeyStates(table)}` : ""}
WHERE ${conditions.join(" AND ")}
ORDER BY ${[...keyOf(table, STAGED), ...arrival].join(", ")}
ON DUPLICATE KEY UPDATE ${assignments.join(",\n  ")}`;
}

/**
 * What to put after FROM to read the load if it has deletes or inferred members. Each row has its rank among the rows
 * of its key, in `_starform_place`, where 1 is the row that counts.
 */
export function rankedRows({ table, stagingHasOpColumns }: MergeShape, more: readonly string[] = []): string {
  const { uniqueKey, versionField } = table;
  const op = stagingHasOpColumns ? staged(OP_COLUMN) : "NULL";
  const newestFirst = [...(versionField ? [versionField] : []), LINE_COLUMN].map((name) => `${staged(name)} DESC`);
  const columns = [...new Set([...uniqueKey, ...(versionField ? [versionField] : []), ...more])].map(staged);
  return `(SELECT ${columns.join(", ")}, ${op} AS ${OP_COLUMN},
    ROW_NUMBER() OVER (PARTITION BY ${keyOf(table, STAGED).join(", ")} ORDER BY ${op} <=> '${OP.inferredMember}', ${newestFirst.join(", ")}) AS _starform_place
  FROM ${stagingAs(table)} WHERE ${LOAD_HAS_OPS} AND ${isOfLoad(LOAD)}) AS ${STAGED}`;
}

/** Applies the load's deletes and inferred members. These statements must come after `writeRows`. */
export function writeOps(shape: MergeShape): string[] {
  const { table } = shape;
  const { uniqueKey, versionField, deletedField } = table;
  const [name, staging] = [identifier(table.table), stagingOf(table)];
  const keptColumns = [...new Set([...uniqueKey, versionField ?? OP_COLUMN, OP_COLUMN])];
  const insertKeys = (load: number): string =>
    `INSERT INTO ${staging} (${keptColumns.map(identifier).join(", ")}, ${LOAD_COLUMN})\nSELECT DISTINCT ${keptColumns.map(staged).join(", ")}, ${load}`;

  const findWinningDeletes = `${insertKeys(WINNING_DELETES_LOAD)} FROM ${rankedRows(shape)} ${joinExisting(table)} ${joinKeyStates(table)}
WHERE _starform_place = 1 AND ${staged(OP_COLUMN)} = '${OP.delete}' AND ${isNewer(table, lastVersion)}`;
  const won = `${stagingAs(table)} STRAIGHT_JOIN ${name} AS ${EXISTING} ON ${sameKey(table, EXISTING, STAGED)}`;
  const redate = versionField ? `, ${existing(versionField)} = ${staged(versionField)}` : "";
  const remove =
    deletedField === undefined
      ? `DELETE ${EXISTING} FROM ${won} WHERE ${isOfLoad(WINNING_DELETES_LOAD)}`
      : `UPDATE ${won} SET ${existing(deletedField)} = TRUE${redate} WHERE ${isOfLoad(WINNING_DELETES_LOAD)}`;
  // The winning deletes become tombstones. One with no version needs none, because every later row wins over it.
  const keep = `UPDATE ${stagingAs(table)} SET ${LOAD_COLUMN} = ${KEY_STATE_LOAD} WHERE ${isOfLoad(WINNING_DELETES_LOAD)} AND ${staged(versionField ?? "")} IS NOT NULL`;

  const isNeeded = `${LOAD_HAS_OPS} AND ${isOfLoad(LOAD)} AND ${staged(OP_COLUMN)} = '${OP.inferredMember}' AND NOT (${isThere(table, EXISTING)})`;
  const addInferredMembers = [
    `${insertKeys(KEY_STATE_LOAD)} FROM ${stagingAs(table)} ${joinExisting(table)} WHERE ${isNeeded}`,
    `INSERT INTO ${name} (${columnList(table.fields)})
SELECT ${table.fields.map((field) => staged(field.name)).join(", ")} FROM ${stagingAs(table)} ${joinExisting(table)} WHERE ${isNeeded}
ON DUPLICATE KEY UPDATE ${keyOf(table, name)[0]} = ${keyOf(table, name)[0]}`,
  ];
  return [
    findWinningDeletes,
    ...(keepsKeyStates(shape) ? [removeOutdatedKeyStates(table)] : []),
    remove,
    ...(versionField ? [keep] : []),
    `DELETE ${STAGED} FROM ${stagingAs(table)} WHERE ${isOfLoad(WINNING_DELETES_LOAD)}`,
    ...(hasUnknownRow(table) ? addInferredMembers : []),
  ];
}

/** Deletes the key states that no longer hold, because a row or a delete of this load has won their keys. */
function removeOutdatedKeyStates(table: StagedTable): string {
  const key = keyOf(table, STAGED).join(", ");
  const won = `SELECT ${key} FROM ${stagingAs(table)} ${joinKeyStates(table)}
  WHERE ${HAS_KEY_STATES} AND ${isOfLoad(LOAD)} AND NOT ${staged(OP_COLUMN)} <=> '${OP.inferredMember}'
    AND ${isThere(table, KEY_STATE)} AND ${isNewer(table, () => DELETED_AT)} GROUP BY ${key}`;
  const outdated = "_starform_outdated";
  return `DELETE ${outdated} FROM ${stagingAs(table, outdated)} STRAIGHT_JOIN (${won}) AS ${STAGED} ON ${sameKey(table, STAGED, outdated)}
WHERE ${HAS_KEY_STATES} AND ${isOfLoad(KEY_STATE_LOAD, outdated)}`;
}
