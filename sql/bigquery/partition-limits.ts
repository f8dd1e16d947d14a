/** What a commit refuses because of BigQuery's limits on partitions. */
import { LINE_COLUMN, LOAD_COLUMN, UNBATCHED_LOAD, SEQUENCE_COLUMN, STAGED_AT_COLUMN } from "../../model/staging.ts";
import type { StagedTable } from "../../model/types.ts";
import type { FailureCase } from "../error-codes.ts";
import type { Datasets } from "../names.ts";
import { datasetOf, eventsOf, waitingIds } from "./ledger.ts";
import { MOST_CHANGED, partitionId, type Partitioning, storedIn } from "./partitions.ts";
import { identifier, ROW, stringLiteral, tablePath } from "./quote.ts";
import { stagingRef } from "./tables.ts";
import { placeEvents } from "./writes.ts";

/** The most partitions that a table may have. */
const MOST_HELD = 10_000;

export interface CommitLimit {
  /** A query of one row, whose cells the refusals read. */
  readonly facts: string;
  readonly refusals: readonly FailureCase[];
}

const column = (name: string): string => `${ROW}.${identifier(name)}`;

/**
 * Limits how many partitions one load's rows land in, which is the cell `partitions`. `rows` is what to put after FROM
 * to read them.
 */
export function loadLimit(
  table: StagedTable,
  partitioning: Partitioning,
  rows: string,
  isSnapshot: boolean,
): CommitLimit {
  const { uniqueKey, versionField } = table;
  // Of the rows of one key, only the newest reaches the table.
  const newestFirst = [versionField ?? [], LINE_COLUMN].flat().map((name) => `${column(name)} DESC`);
  const newest =
    uniqueKey.length > 0
      ? `\n  QUALIFY ROW_NUMBER() OVER (PARTITION BY ${uniqueKey.map(column).join(", ")} ORDER BY ${newestFirst.join(", ")}) = 1`
      : "";
  const rest =
    ` partitions of ${table.table}, and BigQuery lets a job change ${MOST_CHANGED}, so nothing was loaded. ` +
    `${isSnapshot ? "Give" : `Split the rows by ${partitioning.field} into several loads, or give`} the table a coarser partition`;
  return {
    facts: `SELECT COUNT(DISTINCT part) AS partitions FROM (\n  SELECT ${storedIn(partitioning, column(partitioning.field))} AS part\n  FROM ${rows}${newest}\n)`,
    refusals: [
      {
        when: `partitions > ${MOST_CHANGED}`,
        code: "TOO_MANY_PARTITIONS_IN_LOAD",
        message: ["The rows lie in ", { sql: "CAST(partitions AS STRING)" }, rest],
      },
    ],
  };
}

/**
 * Whether the table could pass `MOST_HELD` partitions. Months, years and ranges are never that many, and a snapshot
 * empties a table with no key first.
 */
export const canFillUp = (
  { uniqueKey }: StagedTable,
  { partition, isFineGrained }: Partitioning,
  isSnapshot: boolean,
): boolean => partition.kind === "time" && isFineGrained && !(isSnapshot && uniqueKey.length === 0);

/**
 * Gives a condition that the table surely has room for as many more partitions as the cell `partitions` says. It reads
 * only the ledger, which a commit reads anyway. `held` is the number of the table's partitions by its metadata, if the
 * caller has that.
 */
export function hasRoom(table: StagedTable, partitioning: Partitioning, datasets: Datasets, held?: number): string {
  const { partition, type, numberOf } = partitioning;
  // The ledger may lack a table's first year, and a year of hourly partitions nearly fills a table. So those are always
  // counted.
  if (held === undefined && partition.kind === "time" && partition.by === "HOUR") return "FALSE";
  const { low, high, set } = placeEvents(partitioning);
  const end = (aggregate: string, event: string): string =>
    numberOf(`CAST(${aggregate}(IF(event = ${event}, staged_at, NULL)) AS ${type})`);
  const merged =
    held === undefined
      ? `IFNULL(${end("MAX", high)} - ${end("MIN", low)} + 2, 0)`
      : // The metadata may be some minutes behind.
        `${held} + IFNULL(SUM(IF(event = ${set} AND recorded_at > TIMESTAMP_SUB(CURRENT_TIMESTAMP(), INTERVAL 1 HOUR), row_count, 0)), 0)`;
  const waiting = `SELECT IFNULL(SUM(LEAST(row_count, ${MOST_CHANGED})), 0) FROM ${waitingLoads(table, datasets)}`;
  return `partitions + (SELECT ${merged} FROM ${eventsOf(table, datasets)}) + (${waiting}) <= ${MOST_HELD}`;
}

/** What to put after FROM to read the events of the loads that are committed and not merged. */
const waitingLoads = (table: StagedTable, datasets: Datasets): string =>
  `${eventsOf(table, datasets)} WHERE load_id IN (${waitingIds(table, datasets)})`;

const WAITING_SINCE = "_starform_waiting_since";

/**
 * Limits how many partitions the table would have after the loads `ids` and all that waits. A load that adds no
 * partition passes, so that a full table still takes corrections and deletes. `declarations` must come first in the
 * script.
 */
export function tableLimit(
  table: StagedTable,
  partitioning: Partitioning,
  datasets: Datasets,
  ids: string,
): CommitLimit & { readonly declarations: readonly string[] } {
  const [load, arrived] = [`IFNULL(${column(LOAD_COLUMN)}, ${UNBATCHED_LOAD})`, column(STAGED_AT_COLUMN)];
  const value = column(partitioning.field);
  const since = `SELECT LEAST(@staged_at, IFNULL(MIN(staged_at), @staged_at)) FROM ${waitingLoads(table, datasets)}`;
  // A delete has NULL in the partition column, and must not be taken for a row that adds the partition of NULLs.
  const staged = `SELECT ${partitionId(partitioning, value)} AS id, ${load} IN (${ids}) AS is_new
  FROM ${tablePath(stagingRef(table, datasets))} AS ${ROW}
  WHERE ${value} IS NOT NULL AND ${column(SEQUENCE_COLUMN)} IS NULL${table.history ? ` AND (${arrived} >= ${WAITING_SINCE} OR ${arrived} IS NULL)` : ""}
    AND ${load} IN (${ids} UNION ALL ${waitingIds(table, datasets)} UNION ALL SELECT ${UNBATCHED_LOAD})`;
  const held = `SELECT partition_id, FALSE FROM ${identifier(datasetOf(table, datasets))}.INFORMATION_SCHEMA.PARTITIONS
  WHERE table_name = ${stringLiteral(table.table)}`;
  const rest =
    ` partitions, and BigQuery lets a table have ${MOST_HELD}, so nothing was loaded. ` +
    "Delete old rows, set or lower expire_days, or give the table a coarser partition";
  return {
    declarations: table.history ? [`DECLARE ${WAITING_SINCE} TIMESTAMP DEFAULT (${since})`] : [],
    facts: `SELECT COUNT(*) AS would_hold, COUNTIF(is_new) AS would_add FROM (
  SELECT id, LOGICAL_AND(is_new) AS is_new FROM (${staged}\n  UNION ALL ${held}) GROUP BY id
)`,
    refusals: [
      {
        when: `would_add > 0 AND would_hold > ${MOST_HELD}`,
        code: "TOO_MANY_PARTITIONS_IN_TABLE",
        message: [`The rows would give ${table.table} `, { sql: "CAST(would_hold AS STRING)" }, rest],
      },
    ],
  };
}
