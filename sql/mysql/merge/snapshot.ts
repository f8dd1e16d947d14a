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
  IS_INFERRED,
  isOfLoad,
  isThere,
  joinExisting,
  joinKeyStates,
  keyOf,
  EXISTING,
  existing,
  lastVersion,
  LOAD,
  OLDER,
  sameKey,
  STAGED,
  staged,
  stagingAs,
  stagingOf,
  isUndeleted,
} from "./names.ts";

const OTHER = "_starform_other";
/** This variable says whether the load is a snapshot, and no older than the last one. */
const APPLIES = "@starform_applies";
/**
 * This variable says whether the snapshot has several rows of one key. Few do, and asking is much quicker than a DELETE
 * that finds none.
 */
const HAS_REPEATS = "@starform_repeats";

export function prepareSnapshot(table: StagedTable): string[] {
  const versionField = versionOutsideKey(table)?.name;
  const countOlder = `SET ${OLDER} = ${OLDER} + ROW_COUNT()`;
  const outdated = (remove: (table: StagedTable, versionField: string) => string): string[] =>
    versionField ? [remove(table, versionField), countOlder] : [];
  // A row is outdated if the snapshot has a newer one of its key. BigQuery's history keeps such rows, and if one is not
  // older than the table's row, it counts the key as changed. To agree with that, those rows stay here until the
  // unchanged keys have been found.
  const cutDown = table.history
    ? [...outdated(removeLate), addDeletes(table), removeUnchanged(table), ...outdated(removeOutdated)]
    : [...outdated(removeOutdated), addDeletes(table), removeUnchanged(table)];
  return [
    `SET ${AS_OF} = (SELECT ${AS_OF_COLUMN} FROM ${stagingAs(table)} WHERE ${isOfLoad(LOAD)} AND ${LOAD} != ${UNBATCHED_LOAD} LIMIT 1), ${OLDER} = 0`,
    `SET ${APPLIES} = ${AS_OF} IS NOT NULL AND (${AS_OF_TIME} < (${lastSnapshotQuery(table.table)})) IS NOT TRUE`,
    // Two snapshots may both be committed before either is merged. If the older comes second, all its rows are dropped.
    `DELETE ${STAGED} FROM ${stagingAs(table)} WHERE ${AS_OF} IS NOT NULL AND NOT ${APPLIES} AND ${isOfLoad(LOAD)}`,
    countOlder,
    ...(versionField ? [findRepeats(table, versionField)] : []),
    ...cutDown,
    ...(versionField && table.history ? [redate(table, versionField)] : []),
  ];
}

/** `AS_OF` needs this cast, because a user variable holds a time as text. */
export const AS_OF_TIME = `CAST(${AS_OF} AS DATETIME(6))`;

/** Gives what to put after FROM and after WHERE to read the rows that a snapshot deletes if it lacks them. */
export function liveRows(table: StagedTable): { from: string; where: string } {
  const unknown = hasUnknownRow(table) ? ` AND ${keyOf(table, EXISTING)[0]} != ${UNKNOWN_KEY}` : "";
  return {
    from: `${identifier(table.table)} AS ${EXISTING} ${joinKeyStates(table, EXISTING)}`,
    where: `${isUndeleted(table)} AND NOT (${IS_INFERRED})${unknown}`,
  };
}

/** What to put after FROM to read each key that the load has several rows of, with their newest and oldest versions. */
function repeatedKeys(table: StagedTable, versionField: string, condition = "TRUE"): string {
  const [key, version] = [keyOf(table, OTHER).join(", "), column(OTHER, versionField)];
  return `(SELECT SQL_BIG_RESULT ${key}, MAX(${version}) AS _starform_newest, MIN(${version}) AS _starform_oldest
  FROM ${stagingAs(table, OTHER)} WHERE ${condition} AND ${isOfLoad(LOAD, OTHER)} GROUP BY ${key} HAVING COUNT(*) > 1) AS ${OTHER}`;
}

const findRepeats = (table: StagedTable, versionField: string): string =>
  `SELECT ${APPLIES} AND EXISTS (SELECT 1 FROM ${repeatedKeys(table, versionField)}) INTO ${HAS_REPEATS}`;

/** Deletes each staged row for whose key the snapshot has a newer one. */
function removeOutdated(table: StagedTable, versionField: string, joins = ""): string {
  return `DELETE ${STAGED} FROM ${stagingAs(table)} STRAIGHT_JOIN ${repeatedKeys(table, versionField)} ON ${sameKey(table, OTHER, STAGED)} ${joins}
WHERE ${HAS_REPEATS} AND ${isOfLoad(LOAD)} AND NOT ${staged(versionField)} <=> _starform_newest`;
}

/** Like `removeOutdated`, but deletes only the rows that are also older than the table's row or its tombstone. */
const removeLate = (table: StagedTable, versionField: string): string =>
  `${removeOutdated(table, versionField, `${joinExisting(table)} ${joinKeyStates(table)}`)}
  AND ${staged(versionField)} < ${lastVersion(versionField)}`;

/** Stages a delete for each live row whose key the snapshot lacks. */
function addDeletes(table: StagedTable): string {
  const version = versionOutsideKey(table);
  const own = version ? [version] : [];
  const columns = [...table.uniqueKey, ...own.map(({ name }) => name), OP_COLUMN, LOAD_COLUMN, LINE_COLUMN];
  const versions = own.map(({ name, type }) => (type === "TIMESTAMP" ? notBefore(existing(name)) : existing(name)));
  const key = keyOf(table, STAGED).join(", ");
  const { from, where } = liveRows(table);
  return `INSERT INTO ${stagingOf(table)} (${columns.map(identifier).join(", ")})
SELECT ${[...keyOf(table, EXISTING), ...versions].join(", ")}, '${OP.delete}', ${LOAD}, 0 FROM ${from}
LEFT JOIN (SELECT SQL_BIG_RESULT ${key} FROM ${stagingAs(table)} WHERE ${isOfLoad(LOAD)} GROUP BY ${key}) AS ${STAGED} ON ${sameKey(table, STAGED, EXISTING)}
WHERE ${APPLIES} AND ${where} AND NOT (${isThere(table, STAGED)})`;
}

/**
 * Deletes each staged row that changes nothing. Either the table has the same row, apart from its version field, or it
 * is the delete of a row that is not there.
 */
function removeUnchanged(table: StagedTable): string {
  const compared = table.fields.filter(({ name }) => name !== table.versionField);
  const isSame = compared.map(({ name }) => `${existing(name)} <=> ${staged(name)}`).join(" AND ") || "TRUE";
  const isReal = `NOT (${IS_INFERRED})`;
  const version = table.history ? versionOutsideKey(table)?.name : undefined;
  const join = version
    ? ` LEFT JOIN ${repeatedKeys(table, version, HAS_REPEATS)} ON ${sameKey(table, OTHER, STAGED)}`
    : "";
  const hasOneVersion = version ? " AND _starform_newest <=> _starform_oldest" : "";
  return `DELETE ${STAGED} FROM ${stagingAs(table)} ${joinExisting(table)} ${joinKeyStates(table)}${join}
WHERE ${APPLIES} AND ${isOfLoad(LOAD)}${hasOneVersion}
  AND IF(${staged(OP_COLUMN)} IS NULL, ${isThere(table, EXISTING)} AND ${isReal} AND ${isSame}, NOT (${isUndeleted(table)} AND ${isReal}))`;
}

/**
 * Moves a row's version up to the snapshot's time, as BigQuery's `redate` does, so that both stores hold the same
 * version.
 */
function redate(table: StagedTable, versionField: string): string {
  const last = lastVersion(versionField);
  return `UPDATE ${stagingAs(table)} ${joinExisting(table)} ${joinKeyStates(table)}
SET ${staged(versionField)} = ${notBefore(last)}
WHERE ${APPLIES} AND ${isOfLoad(LOAD)} AND (${staged(versionField)} IS NULL OR ${staged(versionField)} <= ${last})`;
}

/** Gives the snapshot's time, or `version` if that is later. */
const notBefore = (version: string): string => `GREATEST(${AS_OF_TIME}, IFNULL(${version}, ${AS_OF_TIME}))`;
