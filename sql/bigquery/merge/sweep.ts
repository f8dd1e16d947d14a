/** Takes expired versions out of history. That reads all of it, so only one merge in several days does. */
import { LOAD_COLUMN, UNBATCHED_LOAD, TOMBSTONE_LOAD, OP_COLUMN, SEQUENCE_COLUMN } from "../../../model/staging.ts";
import { EXPIRED_OP, expireDaysOf, isExpired } from "../expiry.ts";
import { eventsOf, ledgerPath, script } from "../ledger.ts";
import { identifier, stringLiteral } from "../quote.ts";
import { type Merge, sameKey, STAGED, staged, stagingPath } from "./names.ts";

const SWEPT_EVENT = "swept";
const OLDER = "_starform_older_version";
/** So the sweeps read each version about this often in its life, however long that is. */
const SWEEPS_IN_A_LIFE = 10;
const MOST_DAYS_APART = 30;

/** Nothing, if this merge never sweeps. */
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
  const isMerged = `${staged(SEQUENCE_COLUMN)} IS NOT NULL AND IFNULL(${staged(LOAD_COLUMN)}, ${UNBATCHED_LOAD}) != ${TOMBSTONE_LOAD}`;
  const expired = `${isMerged} AND ${isExpired(table, STAGED)}`;
  const version = `${OLDER}.${identifier(versionField)}`;
  const followsAnother = `EXISTS (SELECT 1 FROM ${stagingPath(merge)} AS ${OLDER}
  WHERE ${sameKey(table, OLDER, STAGED)} AND ${OLDER}.${OP_COLUMN} IS NULL AND NOT ${isExpired(table, OLDER)}
    AND (${version} IS NULL OR ${version} <= ${staged(versionField)}))`;
  const blanks = fields
    .filter(({ name }) => name !== versionField && !uniqueKey.includes(name))
    .map(({ name }) => `${identifier(name)} = NULL`);
  // An older version that lives longer would become the latest, so the key and the version stay to end it.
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
