/**
 * What each write did to its table, as events that belong to no load and share their `recorded_at`:
 *
 * - `changed`, `inserted` and `removed` count rows.
 * - `low FIELD` and `high FIELD` hold the least and the greatest value of the partition column that checks must read.
 * - `partitions FIELD GRAIN` holds the set of partitions that changed, those that rows left included. Its `content_hash`
 *   is the set as the text of partition-runs.ts, and its `row_count` is the size of the set. It may name too many
 *   partitions, and never too few.
 *
 * A merge of release 2 records no set. Its rows landed between `low` and `high`, and may have left any partition. One of
 * release 1 records none of these, and so counts as having written everywhere.
 */
import { UNBATCHED_LOAD } from "../../model/staging.ts";
import type { Table } from "../../model/types.ts";
import type { Datasets } from "../names.ts";
import { ledgerPath } from "./ledger.ts";
import { describeRuns, selectRuns } from "./partition-runs.ts";
import { type Partitioning, partitioningOf } from "./partitions.ts";
import { stringLiteral } from "./quote.ts";

/** These events count rows: all that changed, those by which the table grew, and those by which it shrank. */
export const WRITE_EVENTS = { changed: "changed", inserted: "inserted", removed: "removed" } as const;

/** The columns of `writeEvents`. */
export const EVENT_COLUMNS = "table_name, load_id, event, recorded_at, sequence, row_count, staged_at, content_hash";

/**
 * The names of the events that say where a write was, as SQL literals. Each includes the partition column or grain, so
 * that the events of an earlier partitioning are not taken for those of the present one.
 */
export interface PlaceEvents {
  readonly low: string;
  readonly high: string;
  /** The ledger's column in which the events `low` and `high` keep their values. */
  readonly column: "row_count" | "staged_at";
  readonly set: string;
}

export function placeEvents({ partition, field }: Partitioning): PlaceEvents {
  const grain = partition.kind === "time" ? partition.by : `${partition.start}:${partition.end}:${partition.interval}`;
  return {
    low: stringLiteral(`low ${field}`),
    high: stringLiteral(`high ${field}`),
    column: partition.kind === "time" ? "staged_at" : "row_count",
    set: stringLiteral(`partitions ${field} ${grain}`),
  };
}

/**
 * Selects the events of one write. `facts` is a query of one row, with a cell for each of `WRITE_EVENTS`. If the table
 * has partitions, that row also has `low` and `high`, and `runs` is a query of the runs of partitions that changed.
 */
export function writeEvents(table: Table, facts: string, runs?: string): string {
  const partitioning = partitioningOf(table);
  const cells: { event: string; column: string; value: string }[] = Object.values(WRITE_EVENTS).map((event) => ({
    event: `'${event}'`,
    column: "row_count",
    value: event,
  }));
  if (partitioning) {
    const { low, high, column, set } = placeEvents(partitioning);
    cells.push(
      { event: low, column, value: "low" },
      { event: high, column, value: "high" },
      { event: set, column: "row_count", value: "partitions" },
      { event: set, column: "content_hash", value: "runs" },
    );
  }
  function valueOf(column: string, type: string): string {
    const cases = cells
      .filter((cell) => cell.column === column)
      .map(({ event, value }) => `WHEN ${event} THEN ${value}`);
    return `CAST(${cases.length > 0 ? `CASE fact ${cases.join(" ")} END` : "NULL"} AS ${type})`;
  }
  const set = runs === undefined ? "" : ` CROSS JOIN (${describeRuns(runs)}) AS partition_set`;
  return `SELECT ${stringLiteral(table.table)}, ${UNBATCHED_LOAD}, fact, CURRENT_TIMESTAMP(), CAST(NULL AS INT64),
  ${valueOf("row_count", "INT64")}, ${valueOf("staged_at", "TIMESTAMP")}, ${valueOf("content_hash", "STRING")}
FROM (${facts}) AS facts${set} CROSS JOIN UNNEST([${[...new Set(cells.map(({ event }) => event))].join(", ")}]) AS fact`;
}

/**
 * Records a write without its partitions, so that the next checks read them all. `rows` is how many rows it may have
 * changed.
 */
export const recordWriteAnywhere = (table: Table, datasets: Datasets, rows: string): string =>
  `INSERT INTO ${ledgerPath(table, datasets)} (table_name, load_id, event, recorded_at, row_count)
SELECT ${stringLiteral(table.table)}, ${UNBATCHED_LOAD}, '${WRITE_EVENTS.changed}', CURRENT_TIMESTAMP(), ${rows}`;

/**
 * Records a `partitionWrite` with this `runtime`, of which the ledger would otherwise know nothing. Its `changed` is
 * NULL, which tells the checks to read everything from `low` to `high`, and not only the partition that was replaced.
 */
export function recordPartitionWrite(table: Table, datasets: Datasets, runtime: string): string {
  const { partition, uniqueKey } = table;
  const partitioning = partitioningOf(table);
  if (!partitioning || partition?.kind !== "time") throw new Error(`${table.table} is not partitioned by time.`);
  // Unlike a merge, a partition's write does not look for its keys in other partitions, so the checks must.
  const margin = uniqueKey.length === 0 || uniqueKey.includes(partition.field) ? 0 : partition.movesWithin;
  const start = `DATETIME_TRUNC(DATETIME(${runtime}), ${partition.by})`;
  const end = `DATETIME_SUB(DATETIME_ADD(${start}, INTERVAL 1 ${partition.by}), INTERVAL 1 MICROSECOND)`;
  const [low, high] =
    margin === undefined || margin > LONGEST_MARGIN_DAYS
      ? partitioning.limits
      : [`DATETIME_SUB(${start}, INTERVAL ${margin} DAY)`, `DATETIME_ADD(${end}, INTERVAL ${margin} DAY)`];
  const facts = `SELECT CAST(NULL AS INT64) AS changed, 0 AS inserted, 0 AS removed, ${low} AS low, ${high} AS high`;
  const runs = `${selectRuns(partitioning, "replaced")} FROM (SELECT ${start} AS replaced)`;
  return `INSERT INTO ${ledgerPath(table, datasets)} (${EVENT_COLUMNS})\n${writeEvents(table, facts, runs)}`;
}

/** A longer margin could give a date outside the years 1 to 9999. */
const LONGEST_MARGIN_DAYS = 100_000;
