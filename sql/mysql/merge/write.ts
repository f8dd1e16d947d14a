/** The statements that change the table, and keep its marks in step. */
import { hasUnknownRow } from "../../../model/keys.ts";
import type { StagedTable } from "../../../model/types.ts";
import {
  keepsTombstones,
  LINE_COLUMN,
  LOAD_COLUMN,
  TOMBSTONE_LOAD,
  type MergeShape,
  OP,
  OP_COLUMN,
  updatedFields,
} from "../../../model/staging.ts";
import { columnList, identifier } from "../quote.ts";
import {
  column,
  DELETED_AT,
  HAS_MARKS,
  HAS_OPS,
  isNewer,
  isOf,
  isThere,
  joinKnown,
  joinMarks,
  keyOf,
  KNOWN,
  known,
  lastVersion,
  LOAD,
  MARK,
  sameKey,
  STAGED,
  staged,
  stagingAs,
  stagingOf,
} from "./names.ts";

/** Stands, within a transaction, for the deletes of this load that have won. */
const WON_LOAD = -2;

/** Which rows of staging to take, and how to sort them from the first that was loaded to the last. */
export interface Source {
  readonly from: string;
  readonly where: string;
  readonly arrival: readonly string[];
}

/** It applies each key's rows in order, and each wins unless it is older. */
export function writeRows(shape: MergeShape, { from, where, arrival }: Source): string {
  const { table, mode, stagingHasOpColumns } = shape;
  const { fields, versionField } = table;
  const name = identifier(table.table);
  const target = (field: string): string => column(name, field);
  const exists = `EXISTS (SELECT 1 FROM ${name} AS ${KNOWN} WHERE ${sameKey(table, KNOWN, STAGED)})`;
  const heedsMarks = stagingHasOpColumns && versionField !== undefined;
  const conditions = [
    where,
    ...(stagingHasOpColumns ? [`${staged(OP_COLUMN)} IS NULL`] : []),
    ...(heedsMarks ? [isNewer(table, () => DELETED_AT)] : []),
    ...(mode === "merge" ? [] : [`${mode === "insert" ? "NOT " : ""}${exists}`]),
  ];
  // Assignments see those before them, so the version goes last.
  const assignments = updatedFields(table)
    .map((field) => field.name)
    .sort((a, b) => Number(a === versionField) - Number(b === versionField))
    .map((field) => {
      const value = versionField ? `IF(${isNewer(table, target)}, ${staged(field)}, ${target(field)})` : staged(field);
      return `${target(field)} = ${value}`;
    });
  return `INSERT INTO ${name} (${columnList(fields)})
SELECT ${fields.map((field) => staged(field.name)).join(", ")} FROM ${from}${heedsMarks ? `\n${joinMarks(table)}` : ""}
WHERE ${conditions.join(" AND ")}
ORDER BY ${[...keyOf(table, STAGED), ...arrival].join(", ")}
ON DUPLICATE KEY UPDATE ${assignments.join(",\n  ")}`;
}

/** What to put after FROM to read a load that has ops, each row with its place among those of its key: 1 for the one that counts. */
export function rankedRows({ table, stagingHasOpColumns }: MergeShape, more: readonly string[] = []): string {
  const { uniqueKey, versionField } = table;
  const op = stagingHasOpColumns ? staged(OP_COLUMN) : "NULL";
  const newestFirst = [...(versionField ? [versionField] : []), LINE_COLUMN].map((name) => `${staged(name)} DESC`);
  const columns = [...new Set([...uniqueKey, ...(versionField ? [versionField] : []), ...more])].map(staged);
  return `(SELECT ${columns.join(", ")}, ${op} AS ${OP_COLUMN},
    ROW_NUMBER() OVER (PARTITION BY ${keyOf(table, STAGED).join(", ")} ORDER BY ${op} <=> '${OP.inferredMember}', ${newestFirst.join(", ")}) AS _starform_place
  FROM ${stagingAs(table)} WHERE ${HAS_OPS} AND ${isOf(LOAD)}) AS ${STAGED}`;
}

/** After `writeRows`. */
export function writeOps(shape: MergeShape): string[] {
  const { table } = shape;
  const { uniqueKey, versionField, deletedField } = table;
  const [name, staging] = [identifier(table.table), stagingOf(table)];
  const marked = [...new Set([...uniqueKey, versionField ?? OP_COLUMN, OP_COLUMN])];
  const insertMarks = (load: number): string =>
    `INSERT INTO ${staging} (${marked.map(identifier).join(", ")}, ${LOAD_COLUMN})\nSELECT DISTINCT ${marked.map(staged).join(", ")}, ${load}`;

  const findWon = `${insertMarks(WON_LOAD)} FROM ${rankedRows(shape)} ${joinKnown(table)} ${joinMarks(table)}
WHERE _starform_place = 1 AND ${staged(OP_COLUMN)} = '${OP.delete}' AND ${isNewer(table, lastVersion)}`;
  const won = `${stagingAs(table)} STRAIGHT_JOIN ${name} AS ${KNOWN} ON ${sameKey(table, KNOWN, STAGED)}`;
  const redate = versionField ? `, ${known(versionField)} = ${staged(versionField)}` : "";
  const remove =
    deletedField === undefined
      ? `DELETE ${KNOWN} FROM ${won} WHERE ${isOf(WON_LOAD)}`
      : `UPDATE ${won} SET ${known(deletedField)} = TRUE${redate} WHERE ${isOf(WON_LOAD)}`;
  // A delete with no version is the oldest there is, and so needs no remembering.
  const keep = `UPDATE ${stagingAs(table)} SET ${LOAD_COLUMN} = ${TOMBSTONE_LOAD} WHERE ${isOf(WON_LOAD)} AND ${staged(versionField ?? "")} IS NOT NULL`;

  const isNeeded = `${HAS_OPS} AND ${isOf(LOAD)} AND ${staged(OP_COLUMN)} = '${OP.inferredMember}' AND NOT (${isThere(table, KNOWN)})`;
  const placeholders = [
    `${insertMarks(TOMBSTONE_LOAD)} FROM ${stagingAs(table)} ${joinKnown(table)} WHERE ${isNeeded}`,
    `INSERT INTO ${name} (${columnList(table.fields)})
SELECT ${table.fields.map((field) => staged(field.name)).join(", ")} FROM ${stagingAs(table)} ${joinKnown(table)} WHERE ${isNeeded}
ON DUPLICATE KEY UPDATE ${keyOf(table, name)[0]} = ${keyOf(table, name)[0]}`,
  ];
  return [
    findWon,
    ...(keepsTombstones(shape) ? [removeOutdatedMarks(table)] : []),
    remove,
    ...(versionField ? [keep] : []),
    `DELETE ${STAGED} FROM ${stagingAs(table)} WHERE ${isOf(WON_LOAD)}`,
    ...(hasUnknownRow(table) ? placeholders : []),
  ];
}

/** A row or a delete has won over what the mark remembered. */
function removeOutdatedMarks(table: StagedTable): string {
  const key = keyOf(table, STAGED).join(", ");
  const won = `SELECT ${key} FROM ${stagingAs(table)} ${joinMarks(table)}
  WHERE ${HAS_MARKS} AND ${isOf(LOAD)} AND NOT ${staged(OP_COLUMN)} <=> '${OP.inferredMember}'
    AND ${isThere(table, MARK)} AND ${isNewer(table, () => DELETED_AT)} GROUP BY ${key}`;
  return `DELETE ${KNOWN} FROM ${stagingAs(table, KNOWN)} STRAIGHT_JOIN (${won}) AS ${STAGED} ON ${sameKey(table, STAGED, KNOWN)}
WHERE ${HAS_MARKS} AND ${isOf(TOMBSTONE_LOAD, KNOWN)}`;
}
