/** A sweep takes expired versions out of history. It reads the whole history, so a merge sweeps only every few days. */
import { LOAD_COLUMN, UNBATCHED_LOAD, KEY_STATE_LOAD, OP_COLUMN, SEQUENCE_COLUMN } from "../../../model/staging.ts";
import { EXPIRED_OP, expireDaysOf, isExpired } from "../expiry.ts";
import { eventsOf, ledgerPath, script } from "../ledger.ts";
import { identifier, stringLiteral } from "../quote.ts";
import { type Merge, sameKey, STAGED, staged, stagingPath } from "./names.ts";

const SWEPT_EVENT = "swept";
const OLDER = "_starform_older_version";
/**
 * A history is swept about this many times in `expire_days`, so a version is read about this often before it expires.
 */
const SWEEPS_IN_A_LIFE = 10;
const MOST_DAYS_APART = 30;

/** Gives a condition that the last sweep is long enough ago, or nothing if this merge never sweeps. */
export function isSweepDue({ table, datasets, mode, stagingHasOpColumns, expires }: Merge): string | undefined {
  const life = expireDaysOf(table);
  if (life === undefined || !table.history || !stagingHasOpColumns || !expires || mode !== "merge") return undefined;
  const days = Math.min(Math.ceil(life / SWEEPS_IN_A_LIFE), MOST_DAYS_APART);
  return `NOT EXISTS (SELECT 1 FROM ${eventsOf(table, datasets)}
  WHERE event = '${SWEPT_EVENT}' AND recorded_at > TIMESTAMP_SUB(CURRENT_TIMESTAMP(), INTERVAL ${days} DAY))`;
}

export function sweep(merge: Merge): string[] {
  const { table, datasets } = merge;
  const { fields, uniqueKey, versionField = "", partition } = table;
  const isDue = isSweepDue(merge);
  if (isDue === undefined) return [];
  const staging = `${stagingPath(merge)} AS ${STAGED}`;
  const isMerged = `${staged(SEQUENCE_COLUMN)} IS NOT NULL AND IFNULL(${staged(LOAD_COLUMN)}, ${UNBATCHED_LOAD}) != ${KEY_STATE_LOAD}`;
  const expired = `${isMerged} AND ${isExpired(table, STAGED)}`;
  const version = `${OLDER}.${identifier(versionField)}`;
  const followsAnother = `EXISTS (SELECT 1 FROM ${stagingPath(merge)} AS ${OLDER}
  WHERE ${sameKey(table, OLDER, STAGED)} AND ${OLDER}.${OP_COLUMN} IS NULL AND NOT ${isExpired(table, OLDER)}
    AND (${version} IS NULL OR ${version} <= ${staged(versionField)}))`;
  const blanks = fields
    .filter(({ name }) => name !== versionField && !uniqueKey.includes(name))
    .map(({ name }) => `${identifier(name)} = NULL`);
  // An expired version is deleted, unless its key has an older version that has not expired. That one would then look
  // like the latest. So the expired version is only blanked, and its key and version stay to end the older one.
  const statements = [
    `DELETE FROM ${staging} WHERE (${expired} OR ${staged(OP_COLUMN)} = '${EXPIRED_OP}')
  AND NOT ${followsAnother}`,
    ...(uniqueKey.includes(partition?.field ?? "")
      ? []
      : [
          `UPDATE ${staging} SET ${[...blanks, `${OP_COLUMN} = '${EXPIRED_OP}'`].join(", ")}
WHERE ${expired} AND ${staged(OP_COLUMN)} IS DISTINCT FROM '${EXPIRED_OP}'`,
        ]),
    `INSERT INTO ${ledgerPath(table, datasets)} (table_name, load_id, event, recorded_at)
VALUES (${stringLiteral(table.table)}, ${UNBATCHED_LOAD}, '${SWEPT_EVENT}', CURRENT_TIMESTAMP())`,
  ];
  return [`IF ${isDue} THEN\n${script(statements)}\nEND IF`];
}
