/**
 * A snapshot is first cut down, in staging, to the rows that changed and a delete for each key that it lacks. The rest
 * of the merge then treats it as any load, except that its rows win whatever their versions.
 */
import { hasUnknownRow, UNKNOWN_KEY } from "../../../model/keys.ts";
import {
  AS_OF_COLUMN,
  LINE_COLUMN,
  LOAD_COLUMN,
  UNBATCHED_LOAD,
  OP,
  OP_COLUMN,
  STAGED_AT_COLUMN,
  versionOutsideKey,
} from "../../../model/staging.ts";
import { lastSnapshotQuery, script } from "../ledger.ts";
import { fingerprint, identifier } from "../quote.ts";
import { wholeTable } from "../scan.ts";
import { finalRef } from "../tables.ts";
import { empty } from "./append.ts";
import { dropKnownVersions, keepEarlierVersions, noLaterVersion } from "./earlier-versions.ts";
import {
  AS_OF,
  DELETED_AT,
  IS_INFERRED,
  isPending,
  isThere,
  isUnmerged,
  keyOf,
  KEY_STATE,
  keyStates,
  type Merge,
  OLDER,
  PENDING,
  sameKey,
  STAGED,
  staged,
  stagingPath,
  TARGET,
  target,
} from "./names.ts";

const OTHER = "_starform_other";

export function prepareSnapshot(merge: Merge): string[] {
  const { table, datasets } = merge;
  const rows = `${stagingPath(merge)} AS ${STAGED} WHERE ${isPending(table)}`;
  const version = versionOutsideKey(table)?.name;
  const countOlder = `SET ${OLDER} = @@row_count`;
  const setAside = (outdated: string): string =>
    table.history ? keepEarlierVersions(merge, outdated) : `DELETE FROM ${rows} AND ${outdated}`;
  const ifAnyOlder = (statement: string): string => `IF ${OLDER} > 0 THEN\n${statement};\nEND IF`;
  const cutDown =
    table.uniqueKey.length === 0
      ? empty(merge)
      : [
          ...(version ? [setAside(isOutdated(merge, version)), countOlder] : []),
          addDeletes(merge),
          `DELETE FROM ${rows} AND ${isUnchanged(merge)}`,
          ...(table.history && version ? [redate(merge, version), ifAnyOlder(dropKnownVersions(merge, version))] : []),
        ];
  return [
    `SET ${AS_OF} = (SELECT MAX(${staged(AS_OF_COLUMN)}) FROM ${rows} AND ${staged(LOAD_COLUMN)} != ${UNBATCHED_LOAD})`,
    // Two snapshots may both be committed before either is merged. If the older comes second, all its rows are dropped.
    `IF ${AS_OF} < (${lastSnapshotQuery(table, datasets)}) THEN
${script([`DELETE FROM ${rows}`, countOlder])}
ELSEIF ${AS_OF} IS NOT NULL THEN
${script(cutDown)}
END IF`,
  ];
}

/** What to put after FROM to read the rows that a snapshot deletes if it lacks them. */
export function liveRows(merge: Merge): string {
  const { table } = merge;
  const conditions = [
    `NOT (${IS_INFERRED})`,
    ...(table.deletedField ? [`${target(table.deletedField)} IS NOT TRUE`] : []),
    ...(hasUnknownRow(table) ? [`${keyOf(table, TARGET)[0]} != ${UNKNOWN_KEY}`] : []),
  ];
  return `(SELECT ${TARGET}.* FROM ${rowsWithKeyStates(merge)} WHERE ${conditions.join(" AND ")})`;
}

function rowsWithKeyStates(merge: Merge): string {
  const { table, datasets } = merge;
  return `${wholeTable(table, finalRef(table, datasets))} AS ${TARGET} LEFT JOIN ${keyStates(merge)} AS ${KEY_STATE} ON ${sameKey(table, KEY_STATE, TARGET)}`;
}

const otherRows = (merge: Merge): string => `${stagingPath(merge)} AS ${OTHER} WHERE ${isPending(merge.table, OTHER)}`;

/** Gives a condition that the snapshot has a newer row of the staged row's key. */
function isOutdated(merge: Merge, versionField: string): string {
  const { table } = merge;
  const [key, version] = [keyOf(table, OTHER).join(", "), `${OTHER}.${identifier(versionField)}`];
  const newest = `SELECT ${key}, MAX(${version}) AS ${identifier(versionField)} FROM ${otherRows(merge)} GROUP BY ${key} HAVING COUNT(*) > 1`;
  return `EXISTS (SELECT 1 FROM (${newest}) AS ${OTHER}
  WHERE ${sameKey(table, OTHER, STAGED)} AND ${version} IS DISTINCT FROM ${staged(versionField)})`;
}

/** Stages a delete for each live row whose key the snapshot lacks. */
function addDeletes(merge: Merge): string {
  const { table } = merge;
  const version = versionOutsideKey(table);
  const own = version ? [version] : [];
  const columns = [
    ...table.uniqueKey,
    ...own.map(({ name }) => name),
    OP_COLUMN,
    LOAD_COLUMN,
    LINE_COLUMN,
    STAGED_AT_COLUMN,
  ];
  const versions = own.map(({ name, type }) => (type === "TIMESTAMP" ? notBefore(target(name)) : target(name)));
  return `INSERT INTO ${stagingPath(merge)} (${columns.map(identifier).join(", ")})
SELECT ${[...keyOf(table, TARGET), ...versions].join(", ")}, '${OP.delete}', ${PENDING}.load_id, 0, ${PENDING}.staged_at
FROM ${liveRows(merge)} AS ${TARGET} CROSS JOIN ${PENDING}
LEFT JOIN (SELECT DISTINCT ${keyOf(table, OTHER).join(", ")} FROM ${otherRows(merge)}) AS ${STAGED} ON ${sameKey(table, STAGED, TARGET)}
WHERE NOT (${isThere(table, STAGED)})`;
}

/**
 * Gives a condition that the staged row changes nothing. Either the table has the same row, apart from its version
 * field, or it is the delete of a row that is not there.
 */
function isUnchanged(merge: Merge): string {
  const { table } = merge;
  const compared = table.fields.filter(({ name }) => name !== table.versionField);
  const key = keyOf(table, OTHER).join(", ");
  const isLive = `${isThere(table, TARGET)} AND NOT (${IS_INFERRED})`;
  const isUndeleted = table.deletedField ? `${isLive} AND ${target(table.deletedField)} IS NOT TRUE` : isLive;
  const version = table.history ? versionOutsideKey(table) : undefined;
  const earlier = version && noLaterVersion(merge, version.name, OTHER);
  const unchanged = `SELECT DISTINCT ${key} FROM (SELECT * FROM ${otherRows(merge)}) AS ${OTHER}
  LEFT JOIN ${wholeTable(table, finalRef(table, merge.datasets))} AS ${TARGET} ON ${sameKey(table, TARGET, OTHER)}
  LEFT JOIN ${keyStates(merge)} AS ${KEY_STATE} ON ${sameKey(table, KEY_STATE, OTHER)}
  ${earlier ? `${earlier.join}\n  WHERE ${earlier.condition} AND` : "WHERE"} IF(${OTHER}.${OP_COLUMN} IS NULL, ${isLive} AND ${fingerprint(compared, OTHER)} = ${fingerprint(compared, TARGET)}, NOT (${isUndeleted}))`;
  return `EXISTS (SELECT 1 FROM (${unchanged}) AS ${OTHER} WHERE ${sameKey(table, OTHER, STAGED)})`;
}

/**
 * Moves a row's version up to the snapshot's time if it is not after its key's last version. History orders a key's
 * rows by their versions, so a row that changed or came back must come after the last.
 */
function redate(merge: Merge, versionField: string): string {
  const { table, datasets } = merge;
  const last = `IFNULL(${target(versionField)}, ${DELETED_AT})`;
  // The WHERE of this UPDATE acts as a join's condition, in which BigQuery refuses a subquery. So it cannot use
  // `isPending`, and joins on the load instead.
  const [key, load] = [keyOf(table, OTHER).join(", "), `${OTHER}.${LOAD_COLUMN}`];
  const lasts = `SELECT ${key}, ${load}, MAX(${last}) AS _starform_last FROM (SELECT * FROM ${otherRows(merge)}) AS ${OTHER}
  LEFT JOIN ${wholeTable(table, finalRef(table, datasets))} AS ${TARGET} ON ${sameKey(table, TARGET, OTHER)}
  LEFT JOIN ${keyStates(merge)} AS ${KEY_STATE} ON ${sameKey(table, KEY_STATE, OTHER)}
  GROUP BY ${key}, ${load}`;
  return `UPDATE ${stagingPath(merge)} AS ${STAGED} SET ${identifier(versionField)} = ${notBefore(`${OTHER}._starform_last`)}
FROM (${lasts}) AS ${OTHER}
WHERE ${sameKey(table, OTHER, STAGED)} AND ${load} = ${staged(LOAD_COLUMN)} AND ${isUnmerged(table)}
  AND (${staged(versionField)} IS NULL OR ${staged(versionField)} <= ${OTHER}._starform_last)`;
}

/** Gives the snapshot's time, or `version` if that is later. */
const notBefore = (version: string): string => `GREATEST(${AS_OF}, IFNULL(${version}, ${AS_OF}))`;
