/**
 * A filter that reads only a set of partitions. BigQuery prunes only by constants, so a script first puts the set in
 * variables: `LOW` and `HIGH` are its least and greatest value, and the array `PICKED` picks among the partitions
 * between them. An empty array picks them all. `LOW` and `HIGH` alone satisfy a table that requires a filter, even if
 * BigQuery does not prune by the array.
 */
import type { Partition } from "../../model/types.ts";
import { countRanges, EPOCH, type Partitioning } from "./partitions.ts";

export const [LOW, HIGH, PICKED] = ["_starform_low", "_starform_high", "_starform_picked"];

/** A variable holds at most 1 MB. For a larger set than this, every partition from `LOW` to `HIGH` is read. */
const MOST_PICKED = 10_000;
/**
 * BigQuery does not prune by any function of an integer column. So such a set becomes this many BETWEENs, which leave
 * out its widest gaps.
 */
const MOST_SPANS = 8;

export function declareFilter({ type }: Partitioning): string[] {
  const array = `ARRAY<${type === "DATETIME" ? "INT64" : type}>`;
  return [`DECLARE ${LOW}, ${HIGH} ${type}`, `DECLARE ${PICKED} ${array} DEFAULT ${array}[]`];
}

/** Gives a condition that `column` lies in the set of partitions, or is NULL. */
export function isPicked(partitioning: Partitioning, column: string): string {
  const orNull = (condition: string): string => `(${condition} OR ${column} IS NULL)`;
  const picked = `ARRAY_LENGTH(${PICKED}) = 0 OR ${isInArray(partitioning, column)}`;
  return `${orNull(`${column} BETWEEN ${LOW} AND ${HIGH}`)} AND ${orNull(picked)}`;
}

/**
 * Google lists the functions that prune. DATE_TRUNC, TIMESTAMP_TRUNC and DATETIME_DIFF are on that list, but
 * DATETIME_TRUNC is not, so a DATETIME is matched by its partition's number.
 */
function isInArray({ partition, type, numberOf }: Partitioning, column: string): string {
  if (partition.kind === "range") {
    const end = (place: number): string => `${PICKED}[SAFE_OFFSET(${place})]`;
    const within = (_: unknown, span: number): string => `${column} BETWEEN ${end(2 * span)} AND ${end(2 * span + 1)}`;
    return Array.from({ length: MOST_SPANS }, within).join(" OR ");
  }
  if (type === "DATETIME") return `${numberOf(column)} IN UNNEST(${PICKED})`;
  const start = type === "DATE" && partition.by === "DAY" ? column : `${type}_TRUNC(${column}, ${partition.by})`;
  return `${start} IN UNNEST(${PICKED})`;
}

/** Gives the value of `PICKED` for a query of runs of partitions. */
export function pick(partitioning: Partitioning, runs: string): string {
  const { partition, type } = partitioning;
  const numbers = `SELECT DISTINCT number FROM (${runs}) AS runs
  CROSS JOIN UNNEST(GENERATE_ARRAY(first_number, LEAST(last_number, first_number + ${MOST_PICKED + 1}))) AS number`;
  if (partition.kind === "range") return pickSpans(partitioning, partition, numbers);
  const item =
    type === "DATETIME" ? "number" : `CAST(DATETIME_ADD(${EPOCH}, INTERVAL number ${partition.by}) AS ${type})`;
  return `ARRAY(SELECT ${item} FROM (SELECT number, COUNT(*) OVER () AS total FROM (${numbers})) WHERE total <= ${MOST_PICKED})`;
}

/** Gives an array of the first and the last value of each span, in order. */
function pickSpans({ limits }: Partitioning, range: Extract<Partition, { kind: "range" }>, numbers: string): string {
  const startOf = (number: string): string => `LEAST(${range.start} + ${number} * ${range.interval}, ${range.end})`;
  const low = `IF(MIN(number) < 0, ${limits[0]}, ${startOf("MIN(number)")})`;
  const high = `IF(MAX(number) >= ${countRanges(range)}, ${limits[1]}, ${startOf("(MAX(number) + 1)")} - 1)`;
  return `ARRAY(SELECT bound FROM (SELECT ${low} AS low, ${high} AS high FROM (
  SELECT number, SUM(IF(gap > 1 AND place < ${MOST_SPANS}, 1, 0)) OVER (ORDER BY number) AS span FROM (
    SELECT number, gap, ROW_NUMBER() OVER (ORDER BY gap DESC, number) AS place FROM (
      SELECT number, IFNULL(number - LAG(number) OVER (ORDER BY number), 0) AS gap FROM (${numbers})
    )
  )
) GROUP BY span) AS spans CROSS JOIN UNNEST([low, high]) AS bound ORDER BY bound)`;
}
