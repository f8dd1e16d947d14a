/** The last statements of a round, which record it in the ledger and take its rows out of the queue in staging. */
import {
  keepsKeyStates,
  LINE_COLUMN,
  LOAD_COLUMN,
  UNBATCHED_LOAD,
  KEY_STATE_LOAD,
  OP,
  OP_COLUMN,
  OUTCOMES,
  SEQUENCE_COLUMN,
  STAGED_AT_COLUMN,
} from "../../../model/staging.ts";
import { ledgerPath, SNAPSHOT_EVENT } from "../ledger.ts";
import { partitioningOf } from "../partitions.ts";
import { fingerprint, identifier, stringLiteral } from "../quote.ts";
import { EVENT_COLUMNS, writeEvents } from "../writes.ts";
import { appendedRuns } from "./append.ts";
import {
  APPENDED,
  AS_OF,
  IS_KEY_STATE,
  isPending,
  isUnmerged,
  LOAD_OF_ROW,
  type Merge,
  OLDER,
  OUTCOME,
  PENDING,
  REPLACED,
  STAGED,
  staged,
  stagingPath,
  WINNERS,
} from "./names.ts";
import { isAbandoned } from "./pending.ts";
import { changedRuns } from "./upsert.ts";
import { HAS_VALUES, HAD_KEY_STATE, WAS_THERE } from "./winners.ts";

/**
 * Takes the round's rows out of the queue. With history they stay in staging and get their sequence number, which makes
 * them versions. Without history they are deleted, and so are the rows of abandoned loads. In both cases the key states
 * are brought up to date.
 */
export function finaliseRows(merge: Merge): string[] {
  const { table, datasets } = merge;
  const staging = `${stagingPath(merge)} AS ${STAGED}`;
  const outdated = keepsKeyStates(merge) ? `\n  OR ${isOutdatedKeyState(merge)}` : "";
  const added = keepsKeyStates(merge) ? [addKeyStates(merge)] : [];
  if (!table.history) {
    const abandoned = `${isUnmerged(table)} AND ${isAbandoned(table, datasets)}`;
    return [`DELETE FROM ${staging} WHERE ${isPending(table)}\n  OR ${abandoned}${outdated}`, ...added];
  }
  const arrived = staged(STAGED_AT_COLUMN);
  const deleteNonVersions = `DELETE FROM ${staging} WHERE (${arrived} >= _starform_since OR ${arrived} IS NULL)
  AND (${isPending(table)} AND ${staged(OP_COLUMN)} = '${OP.inferredMember}'${outdated})`;
  const numberVersions = `UPDATE ${staging}
SET ${SEQUENCE_COLUMN} = ${PENDING}.sequence, ${STAGED_AT_COLUMN} = IFNULL(${arrived}, ${PENDING}.staged_at)
FROM ${PENDING} WHERE ${PENDING}.load_id = ${LOAD_OF_ROW} AND ${isUnmerged(table)}`;
  return merge.stagingHasOpColumns ? [deleteNonVersions, numberVersions, ...added] : [numberVersions];
}

/**
 * Gives a condition that a row of staging is a key state that no longer holds, because a row or a delete has won its
 * key.
 */
function isOutdatedKeyState({ table }: Merge): string {
  const key = table.uniqueKey.map((name) => ({ name }));
  return `${IS_KEY_STATE} AND ${fingerprint(key, STAGED)} IN (SELECT ${fingerprint(key, WINNERS)} FROM ${WINNERS}
    WHERE ${HAD_KEY_STATE} AND ${OUTCOME} NOT IN ('older', 'inferred', 'skipped'))`;
}

/**
 * Remembers each new inferred member, and each delete that won. A delete with no version needs no tombstone, because
 * every later row wins over it.
 */
function addKeyStates(merge: Merge): string {
  const { uniqueKey, versionField } = merge.table;
  const columns = [...new Set([...uniqueKey, versionField ?? OP_COLUMN, OP_COLUMN])].map(identifier).join(", ");
  const deletes = versionField
    ? ` OR ${OUTCOME} IN ('deleted', 'absent') AND ${identifier(versionField)} IS NOT NULL`
    : "";
  return `INSERT INTO ${stagingPath(merge)} (${columns}, ${LOAD_COLUMN}, ${LINE_COLUMN}, ${SEQUENCE_COLUMN})
SELECT ${columns}, ${KEY_STATE_LOAD}, 0, ${KEY_STATE_LOAD} FROM ${WINNERS} WHERE ${OUTCOME} = 'inferred'${deletes}`;
}

/**
 * Records the round in the ledger: each load as merged or dropped, what became of its rows, and what was written. The
 * counts are recorded because one process may merge a load that another reports on.
 *
 * The unbatched rows get an event only with history. There their sequence number is stored in the versions, so no later
 * round may use it again.
 *
 * This statement reads the staged rows, so it must come before `finaliseRows`.
 */
export function finaliseLoads(merge: Merge): string {
  const { table, datasets } = merge;
  const name = stringLiteral(table.table);
  const count = `CASE outcome ${OUTCOMES.map((outcome) => `WHEN '${outcome}' THEN ${outcome}`).join(" ")} END`;
  const [noTime, noText] = ["CAST(NULL AS TIMESTAMP)", "CAST(NULL AS STRING)"];
  const partitioning = partitioningOf(table);
  const runs = partitioning && (table.uniqueKey.length === 0 ? appendedRuns : changedRuns)(merge, partitioning);
  const events = [
    `SELECT ${name}, load_id, IF(is_repeat, 'dropped', 'merged'), CURRENT_TIMESTAMP(), sequence, NULL, ${noTime}, ${noText}
FROM ${PENDING}${table.history ? "" : ` WHERE load_id != ${UNBATCHED_LOAD}`}`,
    `SELECT ${name}, load_id, outcome, CURRENT_TIMESTAMP(), NULL, ${count}, ${noTime}, ${noText}
FROM (\n  ${counts(merge)}\n) AS counts CROSS JOIN UNNEST([${OUTCOMES.map(stringLiteral).join(", ")}]) AS outcome WHERE load_id != ${UNBATCHED_LOAD}`,
    writeEvents(table, writes(merge), runs),
    ...(table.snapshot
      ? [
          `SELECT ${name}, load_id, '${SNAPSHOT_EVENT}', CURRENT_TIMESTAMP(), NULL, NULL, ${AS_OF}, ${noText} FROM ${PENDING} WHERE ${AS_OF} IS NOT NULL`,
        ]
      : []),
  ];
  return `INSERT INTO ${ledgerPath(table, datasets)} (${EVENT_COLUMNS})
${events.join("\nUNION ALL ")}`;
}

/** Selects the one row of counts and bounds that `writeEvents` takes. */
function writes(merge: Merge): string {
  const { partition, uniqueKey, deletedField } = merge.table;
  const ends = (value: string): string => `, MIN(${value}) AS low, MAX(${value}) AS high`;
  if (uniqueKey.length === 0) {
    const counts = `SELECT ${APPENDED} + ${REPLACED} AS changed, ${APPENDED} AS inserted, ${REPLACED} AS removed`;
    return partition
      ? `${counts}${ends(staged(partition.field))} FROM ${stagingPath(merge)} AS ${STAGED} WHERE ${isPending(merge.table)}`
      : counts;
  }
  const keepsDeleted = merge.stagingHasOpColumns && deletedField !== undefined;
  const isNoted = `${OUTCOME} NOT IN ('older', 'skipped', 'absent')${keepsDeleted ? ` OR ${OUTCOME} = 'absent' AND ${HAS_VALUES}` : ""}`;
  return `SELECT COUNT(*) AS changed, IFNULL(COUNTIF(NOT ${WAS_THERE}), 0) AS inserted,
  ${keepsDeleted ? "0" : `IFNULL(COUNTIF(${OUTCOME} = 'deleted'), 0)`} AS removed${partition ? ends(staged(partition.field)) : ""}
  FROM ${WINNERS} AS ${STAGED} WHERE ${isNoted}`;
}

/** Selects a row for each of the round's loads, with a cell for each of `OUTCOMES`. */
function counts({ table }: Merge): string {
  if (table.uniqueKey.length === 0) {
    const [older, deleted] = table.snapshot ? [OLDER, REPLACED] : ["0", "0"];
    return `SELECT load_id, IF(is_repeat, 0, row_count - ${older}) AS added, 0 AS replaced, ${older} AS older, ${deleted} AS deleted FROM ${PENDING}`;
  }
  const won = ["added", "replaced", "deleted"];
  const lost = "row_count - IFNULL(taken, 0)";
  return `SELECT load_id, ${won.map((outcome) => `IFNULL(${outcome}, 0) AS ${outcome}`).join(", ")},
    ${table.snapshot ? `IF(${AS_OF} IS NULL, ${lost}, ${OLDER})` : lost} AS older
  FROM ${PENDING} LEFT JOIN (
    SELECT ${LOAD_COLUMN}, COUNTIF(${OUTCOME} != 'older') AS taken, ${won.map((outcome) => `COUNTIF(${OUTCOME} = '${outcome}') AS ${outcome}`).join(", ")}
    FROM ${WINNERS} GROUP BY ${LOAD_COLUMN}
  ) AS won ON ${LOAD_COLUMN} = load_id`;
}
