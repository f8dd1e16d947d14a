/**
 * A snapshot may hold several versions of a row, as the export of another history does. A table with history keeps them
 * all. All but the newest get their load's sequence number at once, which makes them versions and hides them from the
 * rest of the merge.
 */
import {
  LINE_COLUMN,
  LOAD_COLUMN,
  KEY_STATE_LOAD,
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

const EARLIER = "_starform_earlier";
const SEQUENCE = `(SELECT MAX(sequence) FROM ${PENDING})`;

/** Gives a condition that the row `alias` of staging is one of this round's earlier versions. */
const isEarlier = (alias: string): string =>
  `${alias}.${STAGED_AT_COLUMN} >= _starform_since AND ${alias}.${SEQUENCE_COLUMN} = ${SEQUENCE}`;

/**
 * Makes versions of the staged rows that meet `isOutdated`, which says that the snapshot has a newer row of the same
 * key.
 */
export const keepEarlierVersions = (merge: Merge, isOutdated: string): string =>
  `UPDATE ${stagingPath(merge)} AS ${STAGED} SET ${SEQUENCE_COLUMN} = ${SEQUENCE}
WHERE ${isUnmerged(merge.table)} AND ${staged(LOAD_COLUMN)} IN (SELECT load_id FROM ${PENDING}) AND ${isOutdated}`;

/**
 * Gives a join of the rows `alias` to their keys' earlier versions, and the condition that all of those are older than
 * the table's row. If one is not, the snapshot's newest row must be written even if it equals the table's row.
 * Otherwise that earlier version would end up as the last in the history.
 */
export function noLaterVersion(merge: Merge, versionField: string, alias: string): { join: string; condition: string } {
  const { table } = merge;
  const key = keyOf(table, EARLIER);
  const newest = `SELECT ${key.join(", ")}, MAX(${EARLIER}.${identifier(versionField)}) AS _starform_newest
    FROM ${stagingPath(merge)} AS ${EARLIER} WHERE ${isEarlier(EARLIER)} GROUP BY ${key.join(", ")}`;
  return {
    join: `LEFT JOIN (${newest}) AS ${EARLIER} ON ${sameKey(table, alias, EARLIER)}`,
    condition: `(${key[0]} IS NULL OR ${EARLIER}._starform_newest < IFNULL(${target(versionField)}, ${DELETED_AT})) IS TRUE`,
  };
}

/**
 * Removes the earlier versions that the history already has, so that the same export does not add them again every
 * night.
 */
export function dropKnownVersions(merge: Merge, versionField: string): string {
  const { table } = merge;
  const whole = [...table.fields, { name: OP_COLUMN }];
  const own = (name: string): string => `${EARLIER}.${identifier(name)}`;
  const shown = `SELECT ${fingerprint(whole, EARLIER)} FROM ${stagingPath(merge)} AS ${EARLIER}
  WHERE ${own(SEQUENCE_COLUMN)} < ${SEQUENCE} AND ${own(SEQUENCE_COLUMN)} != ${KEY_STATE_LOAD}
  QUALIFY ROW_NUMBER() OVER (PARTITION BY ${[...keyOf(table, EARLIER), own(versionField)].join(", ")}
    ORDER BY ${own(SEQUENCE_COLUMN)} DESC, ${own(LINE_COLUMN)} DESC) = 1`;
  return `DELETE FROM ${stagingPath(merge)} AS ${STAGED} WHERE ${isEarlier(STAGED)} AND ${fingerprint(whole, STAGED)} IN (${shown})`;
}
