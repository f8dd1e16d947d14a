/**
 * Merges staging into its table, in rounds of one transaction each. Two merges of one table always write to some of the
 * same staged rows, so BigQuery lets only one commit at a time. So this is where loads get their order, which MySQL
 * follows. test/fixtures/merge-scripts/bigquery/ has the whole scripts.
 */
import { hasUnknownRow } from "../../../model/keys.ts";
import { isDimension } from "../../../model/traits.ts";
import type { StagedTable } from "../../../model/types.ts";
import type { Datasets } from "../../names.ts";
import { type LoadRange, UNBATCHED_LOAD, type MergeMode, OUTCOMES, sharableIds } from "../../../model/staging.ts";
import { unlessAny } from "../fail.ts";
import { createLedger, datasetOf, eventsOf, mergedLoadsQuery, script, waitingIds } from "../ledger.ts";
import { createLock, fence, whenLocked } from "../lock.ts";
import { declareFilter } from "../partition-filter.ts";
import { partitioningOf } from "../partitions.ts";
import { fingerprint, identifier } from "../quote.ts";
import { wholeTable } from "../scan.ts";
import { finalRef, stagingRef } from "../tables.ts";
import { recordWriteAnywhere } from "../writes.ts";
import { append } from "./append.ts";
import { keySearchOf } from "./bounds.ts";
import {
  APPENDED,
  AS_OF,
  EMPTIED,
  keyOf,
  type Merge,
  OLDER,
  OUTCOME,
  PENDING,
  REPLACED,
  SLICE,
  TARGET,
  target,
  WINNERS,
} from "./names.ts";
import { claimPending, findPending, hasUnbatchedRows, hasWork } from "./pending.ts";
import { finaliseLoads, finaliseRows } from "./finalise.ts";
import { prepareSnapshot } from "./snapshot.ts";
import { sweep } from "./sweep.ts";
import { upsert } from "./upsert.ts";

export interface RoundOptions {
  readonly mode?: MergeMode;
  /** False for a staging table of release 1, which has no column for deletes yet. */
  readonly stagingHasOpColumns?: boolean;
  /** False if the deployed table does not have the schema's `expire_days`. */
  readonly expires?: boolean;
  /**
   * Merges at most this many loads, oldest first, with the unbatched rows last. Default: as many as the table allows.
   */
  readonly mostLoads?: number;
  /**
   * Adds a cell to the result for each of `OUTCOMES`, which counts the rows of these loads, whichever process merged
   * them.
   */
  readonly report?: LoadRange;
  /** The last load that MySQL has merged. It adds the cell `loads` of `mergedLoadsQuery` to the result. */
  readonly followerAt?: string;
  /** A statement that commits loads, to run first. */
  readonly commit?: string;
  /**
   * Whether another merge may be under way. One more statement then finds the conflict before the table is read and
   * billed.
   */
  readonly isContended?: boolean;
  /** Leaves out the statements that write in slices. If the round needs them after all, BigQuery refuses it. */
  readonly isSmall?: boolean;
}

/** The unbatched rows come last, so a round that has taken them has taken every load that was waiting. */
const TOOK_UNBATCHED_ROWS = `EXISTS (SELECT 1 FROM ${PENDING} WHERE load_id = ${UNBATCHED_LOAD})`;
const MOST_SHARED_IDS = 5;

/**
 * Merges everything that waits, for a scheduler. It needs no parameters, and is safe to repeat. Its result is the cell
 * `written`, which counts the rows added or replaced. If there is nothing to merge, it has no result.
 */
export function mergeScript(table: StagedTable, datasets: Datasets): string {
  const merge = mergeOf(table, datasets, {});
  // A scheduler repeats the same script after a conflict, and each attempt would search all of a large table's keys.
  const isContended = table.uniqueKey.length > 0 && !isDimension(table) && !keySearchOf(merge)?.before;
  const rounds = script([
    ...declarations(merge),
    ...round(merge, { isContended }),
    `SET _starform_written = _starform_written + ${written(merge)}`,
    // The loop must not wait for staging to be empty, because a stream may never stop adding unbatched rows.
    `IF ${TOOK_UNBATCHED_ROWS} OR NOT ${hasWork(merge)} THEN BREAK; END IF`,
  ]);
  const work = script([
    "DECLARE _starform_written INT64 DEFAULT 0",
    createLock(datasetOf(table, datasets)),
    `LOOP BEGIN\n${rounds}\nEND; END LOOP`,
    "SELECT _starform_written AS written",
  ]);
  return script([createLedger(table, datasets), `IF ${hasWork(merge)} THEN BEGIN\n${work}\nEND; END IF`]);
}

/**
 * Merges one round, and is safe to repeat. Its result has the cells `written`; `more`, which says that another round is
 * needed; and for some dimensions `shared_ids`, which names a few staged ids that now have several keys.
 */
export function roundScript(table: StagedTable, datasets: Datasets, options: RoundOptions = {}): string {
  const { mostLoads, commit } = options;
  const merge = mergeOf(table, datasets, options);
  const isPartial = merge.mode === "merge" && (mostLoads !== undefined || takesOneLoad(table));
  const cells = [
    `${written(merge)} AS written`,
    `${isPartial ? `NOT ${TOOK_UNBATCHED_ROWS} AND ${hasWork(merge)}` : "FALSE"} AS more`,
    ...sharedIds(merge),
  ];
  return script([
    ...declarations(merge),
    ...(commit === undefined ? [] : [commit]),
    ...round(merge, options),
    result(merge, cells, options),
  ]);
}

/**
 * Asks in one statement whether there is nothing to merge, and fails under the lock. Its cells are `is_idle`, and those
 * that `report` and `followerAt` add.
 */
export function idleQuery(table: StagedTable, datasets: Datasets, options: RoundOptions = {}): string {
  const merge = mergeOf(table, datasets, options);
  const isIdle = unlessAny([whenLocked(datasetOf(table, datasets))], `NOT ${hasWork(merge)}`);
  return result(merge, [`${isIdle} AS is_idle`], options);
}

/** Counts the loads that the next round would take, in the cell `loads`. The unbatched rows count as one load. */
export function roundSizeQuery(table: StagedTable, datasets: Datasets, options: RoundOptions = {}): string {
  const waiting = `(SELECT COUNT(*) FROM (${waitingIds(table, datasets)})) + IF(${hasUnbatchedRows(mergeOf(table, datasets, options))}, 1, 0)`;
  const most = takesOneLoad(table) ? 1 : options.mostLoads;
  return `SELECT ${most === undefined ? waiting : `LEAST(${waiting}, ${most})`} AS loads`;
}

function mergeOf(table: StagedTable, datasets: Datasets, options: RoundOptions): Merge {
  const { mode = "merge", stagingHasOpColumns = true, expires = true, isSmall } = options;
  return {
    table,
    datasets,
    mode,
    stagingHasOpColumns,
    expires,
    canSlice: !isSmall && partitioningOf(table)?.isFineGrained,
  };
}

function result({ table, datasets }: Merge, own: readonly string[], { report, followerAt }: RoundOptions): string {
  const cells = [
    ...own,
    ...(followerAt === undefined ? [] : [`(${mergedLoadsQuery(table, datasets, followerAt)}) AS loads`]),
    ...(report ? OUTCOMES.map((outcome) => `SUM(IF(event = '${outcome}', row_count, NULL)) AS ${outcome}`) : []),
  ];
  const tally = report
    ? `\nFROM ${eventsOf(table, datasets)} WHERE load_id BETWEEN ${report.first} AND ${report.last}`
    : "";
  return `SELECT ${cells.join(",\n  ")}${tally}`;
}

/**
 * Whether each load needs a round of its own. What a snapshot, a delete under `deleted_field` or an inferred member
 * does depends on the table as the load before it left it.
 */
const takesOneLoad = (table: StagedTable): boolean =>
  table.snapshot === true || table.deletedField !== undefined || hasUnknownRow(table);

function declarations({ table, canSlice }: Merge): string[] {
  const { history, snapshot, uniqueKey } = table;
  const isKeyed = uniqueKey.length > 0;
  const partitioning = partitioningOf(table);
  const times = [...(history ? ["_starform_since"] : []), ...(snapshot ? [AS_OF] : [])];
  const counts = [snapshot ? OLDER : [], isKeyed ? [] : [APPENDED, REPLACED], canSlice ? SLICE : []].flat();
  return [
    times.length > 0 ? `DECLARE ${times.join(", ")} TIMESTAMP` : [],
    counts.length > 0 ? `DECLARE ${counts.join(", ")} INT64 DEFAULT 0` : [],
    partitioning && isKeyed ? declareFilter(partitioning) : [],
    partitioning && !isKeyed && snapshot ? `DECLARE ${EMPTIED} STRING DEFAULT ''` : [],
  ].flat();
}

function round(merge: Merge, { mostLoads, isContended }: RoundOptions): string[] {
  const { table, datasets, mode } = merge;
  const isFullMerge = mode === "merge";
  return [
    "BEGIN TRANSACTION",
    findPending(merge, isFullMerge && takesOneLoad(table) ? 1 : mostLoads),
    ...(table.history ? [`SET _starform_since = (SELECT MIN(staged_at) FROM ${PENDING})`] : []),
    ...(isContended ? [claimPending(merge)] : []),
    ...(isFullMerge && table.snapshot ? prepareSnapshot(merge) : []),
    ...(table.uniqueKey.length === 0 ? append(merge) : upsert(merge)),
    ...(isFullMerge
      ? [finaliseLoads(merge), ...finaliseRows(merge), ...sweep(merge)]
      : [fence(stagingRef(table, datasets)), recordWriteAnywhere(table, datasets, written(merge))]),
    "COMMIT TRANSACTION",
  ];
}

const written = ({ table }: Merge): string =>
  table.uniqueKey.length === 0 ? APPENDED : `(SELECT COUNTIF(${OUTCOME} IN ('added', 'replaced')) FROM ${WINNERS})`;

function sharedIds({ table, datasets }: Merge): string[] {
  const ids = sharableIds(table).map((name) => ({ name }));
  if (ids.length === 0) return [];
  const [key] = keyOf(table, TARGET);
  const conditions = [
    ...ids.map(({ name }) => `${TARGET}.${identifier(name)} IS NOT NULL`),
    ...(table.deletedField ? [`${target(table.deletedField)} IS NOT TRUE`] : []),
    `${fingerprint(ids, TARGET)} IN (SELECT ${fingerprint(ids, WINNERS)} FROM ${WINNERS})`,
  ];
  const shared = `SELECT ${fingerprint(ids, TARGET)} AS id, STRING_AGG(TO_JSON_STRING(${key}), ' and ' ORDER BY ${key}) AS held
    FROM ${wholeTable(table, finalRef(table, datasets))} AS ${TARGET} WHERE ${conditions.join(" AND ")}
    GROUP BY 1 HAVING COUNT(*) > 1 ORDER BY 1 LIMIT ${MOST_SHARED_IDS}`;
  return [`(SELECT STRING_AGG(CONCAT(id, ' has the keys ', held), '; ' ORDER BY id) FROM (${shared})) AS shared_ids`];
}
