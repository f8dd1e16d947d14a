/** A snapshot is cut down, in staging, to the rows that changed and a delete for each key that it lacks. */
import { hasUnknownRow, UNKNOWN_KEY } from "../../../model/keys.ts";
import type { StagedTable } from "../../../model/types.ts";
import {
  AS_OF_COLUMN,
  LINE_COLUMN,
  LOAD_COLUMN,
  UNBATCHED_LOAD,
  OP,
  OP_COLUMN,
  versionOutsideKey,
} from "../../../model/staging.ts";
import { lastSnapshotQuery } from "../ledger.ts";
import { identifier } from "../quote.ts";
import {
  AS_OF,
  column,
  IS_PLACEHOLDER,
  isOf,
  isThere,
  joinKnown,
  joinMarks,
  keyOf,
  KNOWN,
  known,
  lastVersion,
  LOAD,
  OLDER,
  sameKey,
  STAGED,
  staged,
  stagingAs,
  stagingOf,
  stands,
} from "./names.ts";

const OTHER = "_starform_other";
/** Whether the load is a snapshot, and no older than the last. */
const APPLIES = "@starform_applies";
/** Whether it has several rows of one key. Few do, and to look is much quicker than a DELETE that finds none. */
const HAS_REPEATS = "@starform_repeats";

export function prepareSnapshot(table: StagedTable): string[] {
  const versionField = versionOutsideKey(table)?.name;
  const countOlder = `SET ${OLDER} = ${OLDER} + ROW_COUNT()`;
  const outdated = (remove: (table: StagedTable, versionField: string) => string): string[] =>
    versionField ? [remove(table, versionField), countOlder] : [];
  // BigQuery's history keeps the outdated rows. If one comes after the table's row, its key has changed in both stores.
  const cutDown = table.history
    ? [...outdated(removeLate), addDeletes(table), removeUnchanged(table), ...outdated(removeOutdated)]
    : [...outdated(removeOutdated), addDeletes(table), removeUnchanged(table)];
  return [
    `SET ${AS_OF} = (SELECT ${AS_OF_COLUMN} FROM ${stagingAs(table)} WHERE ${isOf(LOAD)} AND ${LOAD} != ${UNBATCHED_LOAD} LIMIT 1), ${OLDER} = 0`,
    `SET ${APPLIES} = ${AS_OF} IS NOT NULL AND (${AS_OF_TIME} < (${lastSnapshotQuery(table.table)})) IS NOT TRUE`,
    // Of two that were committed at once, the older may come second.
    `DELETE ${STAGED} FROM ${stagingAs(table)} WHERE ${AS_OF} IS NOT NULL AND NOT ${APPLIES} AND ${isOf(LOAD)}`,
    countOlder,
    ...(versionField ? [findRepeats(table, versionField)] : []),
    ...cutDown,
    ...(versionField && table.history ? [redate(table, versionField)] : []),
  ];
}

/** A user variable holds a time as text. */
export const AS_OF_TIME = `CAST(${AS_OF} AS DATETIME(6))`;

/** The rows that a snapshot deletes if it lacks them: what to put after FROM, and after WHERE. */
export function liveRows(table: StagedTable): { from: string; where: string } {
  const unknown = hasUnknownRow(table) ? ` AND ${keyOf(table, KNOWN)[0]} != ${UNKNOWN_KEY}` : "";
  return {
    from: `${identifier(table.table)} AS ${KNOWN} ${joinMarks(table, KNOWN)}`,
    where: `${stands(table)} AND NOT (${IS_PLACEHOLDER})${unknown}`,
  };
}

/** What to put after FROM to read each key that the load has several rows of, with their newest and oldest versions. */
function repeatedKeys(table: StagedTable, versionField: string, condition = "TRUE"): string {
  const [key, version] = [keyOf(table, OTHER).join(", "), column(OTHER, versionField)];
  return `(SELECT SQL_BIG_RESULT ${key}, MAX(${version}) AS _starform_newest, MIN(${version}) AS _starform_oldest
  FROM ${stagingAs(table, OTHER)} WHERE ${condition} AND ${isOf(LOAD, OTHER)} GROUP BY ${key} HAVING COUNT(*) > 1) AS ${OTHER}`;
}

const findRepeats = (table: StagedTable, versionField: string): string =>
  `SELECT ${APPLIES} AND EXISTS (SELECT 1 FROM ${repeatedKeys(table, versionField)}) INTO ${HAS_REPEATS}`;

/** The snapshot has a newer row of the same key. */
function removeOutdated(table: StagedTable, versionField: string, joins = ""): string {
  return `DELETE ${STAGED} FROM ${stagingAs(table)} STRAIGHT_JOIN ${repeatedKeys(table, versionField)} ON ${sameKey(table, OTHER, STAGED)} ${joins}
WHERE ${HAS_REPEATS} AND ${isOf(LOAD)} AND NOT ${staged(versionField)} <=> _starform_newest`;
}

/** Of those, the rows that are also older than the table's. */
const removeLate = (table: StagedTable, versionField: string): string =>
  `${removeOutdated(table, versionField, `${joinKnown(table)} ${joinMarks(table)}`)}
  AND ${staged(versionField)} < ${lastVersion(versionField)}`;

function addDeletes(table: StagedTable): string {
  const version = versionOutsideKey(table);
  const own = version ? [version] : [];
  const columns = [...table.uniqueKey, ...own.map(({ name }) => name), OP_COLUMN, LOAD_COLUMN, LINE_COLUMN];
  const versions = own.map(({ name, type }) => (type === "TIMESTAMP" ? notBefore(known(name)) : known(name)));
  const key = keyOf(table, STAGED).join(", ");
  const { from, where } = liveRows(table);
  return `INSERT INTO ${stagingOf(table)} (${columns.map(identifier).join(", ")})
SELECT ${[...keyOf(table, KNOWN), ...versions].join(", ")}, '${OP.delete}', ${LOAD}, 0 FROM ${from}
LEFT JOIN (SELECT SQL_BIG_RESULT ${key} FROM ${stagingAs(table)} WHERE ${isOf(LOAD)} GROUP BY ${key}) AS ${STAGED} ON ${sameKey(table, STAGED, KNOWN)}
WHERE ${APPLIES} AND ${where} AND NOT (${isThere(table, STAGED)})`;
}

/** The table has the row already, but for its version; or it is the delete of a row that is not there. */
function removeUnchanged(table: StagedTable): string {
  const compared = table.fields.filter(({ name }) => name !== table.versionField);
  const isSame = compared.map(({ name }) => `${known(name)} <=> ${staged(name)}`).join(" AND ") || "TRUE";
  const isReal = `NOT (${IS_PLACEHOLDER})`;
  const version = table.history ? versionOutsideKey(table)?.name : undefined;
  const [join, isAlone] = version
    ? [
        ` LEFT JOIN ${repeatedKeys(table, version, HAS_REPEATS)} ON ${sameKey(table, OTHER, STAGED)}`,
        ` AND _starform_newest <=> _starform_oldest`,
      ]
    : ["", ""];
  return `DELETE ${STAGED} FROM ${stagingAs(table)} ${joinKnown(table)} ${joinMarks(table)}${join}
WHERE ${APPLIES} AND ${isOf(LOAD)}${isAlone}
  AND IF(${staged(OP_COLUMN)} IS NULL, ${isThere(table, KNOWN)} AND ${isReal} AND ${isSame}, NOT (${stands(table)} AND ${isReal}))`;
}

/** As BigQuery's history dates it, so that both stores hold the same version. */
function redate(table: StagedTable, versionField: string): string {
  const last = lastVersion(versionField);
  return `UPDATE ${stagingAs(table)} ${joinKnown(table)} ${joinMarks(table)}
SET ${staged(versionField)} = ${notBefore(last)}
WHERE ${APPLIES} AND ${isOf(LOAD)} AND (${staged(versionField)} IS NULL OR ${staged(versionField)} <= ${last})`;
}

/** The snapshot's time, unless the row claims to be from later still. */
const notBefore = (version: string): string => `GREATEST(${AS_OF_TIME}, IFNULL(${version}, ${AS_OF_TIME}))`;
