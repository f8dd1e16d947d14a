/**
 * A snapshot may hold several versions of a row, as the export of another history does. A history keeps them all. The
 * earlier ones are given their load's sequence number at once, which makes them versions and hides them from the rest
 * of the merge.
 */
import {
  LINE_COLUMN,
  LOAD_COLUMN,
  TOMBSTONE_LOAD,
  OP_COLUMN,
  SEQUENCE_COLUMN,
  STAGED_AT_COLUMN,
} from "../../../model/staging.ts";
import { fingerprint, identifier } from "../quote.ts";
import {
  DELETED_AT,
  isUnmerged,
  keyOf,
  type Merge,
  PENDING,
  sameKey,
  STAGED,
  staged,
  stagingPath,
  target,
} from "./names.ts";

const KEPT = "_starform_kept";
const SEQUENCE = `(SELECT MAX(sequence) FROM ${PENDING})`;

/** Whether the row `alias` of staging is one of this round's earlier versions. */
const isEarlier = (alias: string): string =>
  `${alias}.${STAGED_AT_COLUMN} >= _starform_since AND ${alias}.${SEQUENCE_COLUMN} = ${SEQUENCE}`;

/** `isOutdated` says of a staged row that the snapshot has a newer one of its key. */
export const keepEarlierVersions = (merge: Merge, isOutdated: string): string =>
  `UPDATE ${stagingPath(merge)} AS ${STAGED} SET ${SEQUENCE_COLUMN} = ${SEQUENCE}
WHERE ${isUnmerged(merge.table)} AND ${staged(LOAD_COLUMN)} IN (SELECT load_id FROM ${PENDING}) AND ${isOutdated}`;

/**
 * A join of the rows `alias` to their keys' earlier versions, and a condition on it: none of those comes after the
 * table's row. If one does, the newest must be written even if it has that row's values, or it would not be the last.
 */
export function noLaterVersion(merge: Merge, versionField: string, alias: string): { join: string; condition: string } {
  const { table } = merge;
  const key = keyOf(table, KEPT);
  const newest = `SELECT ${key.join(", ")}, MAX(${KEPT}.${identifier(versionField)}) AS _starform_newest
    FROM ${stagingPath(merge)} AS ${KEPT} WHERE ${isEarlier(KEPT)} GROUP BY ${key.join(", ")}`;
  return {
    join: `LEFT JOIN (${newest}) AS ${KEPT} ON ${sameKey(table, alias, KEPT)}`,
    condition: `(${key[0]} IS NULL OR ${KEPT}._starform_newest < IFNULL(${target(versionField)}, ${DELETED_AT})) IS TRUE`,
  };
}

/** Removes the earlier versions that the history shows already, so that the same export does not add them every night. */
export function dropKnownVersions(merge: Merge, versionField: string): string {
  const { table } = merge;
  const whole = [...table.fields, { name: OP_COLUMN }];
  const own = (name: string): string => `${KEPT}.${identifier(name)}`;
  const shown = `SELECT ${fingerprint(whole, KEPT)} FROM ${stagingPath(merge)} AS ${KEPT}
  WHERE ${own(SEQUENCE_COLUMN)} < ${SEQUENCE} AND ${own(SEQUENCE_COLUMN)} != ${TOMBSTONE_LOAD}
  QUALIFY ROW_NUMBER() OVER (PARTITION BY ${[...keyOf(table, KEPT), own(versionField)].join(", ")}
    ORDER BY ${own(SEQUENCE_COLUMN)} DESC, ${own(LINE_COLUMN)} DESC) = 1`;
  return `DELETE FROM ${stagingPath(merge)} AS ${STAGED} WHERE ${isEarlier(STAGED)} AND ${fingerprint(whole, STAGED)} IN (${shown})`;
}
