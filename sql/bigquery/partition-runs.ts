/**
 * A set of partitions is kept as runs of consecutive partition numbers. A query of runs has the columns `first_number`
 * and `last_number`, which are both included, and both NULL for the partition of NULLs. Its runs may overlap. As text,
 * a set reads `null,19000:19000,19875:19877`.
 */
import type { Partitioning } from "./partitions.ts";

/** Begins a query of runs, each from the partition of the value `low` to that of `high`. The caller adds FROM. */
export const selectRuns = ({ numberOf }: Partitioning, low: string, high = low): string =>
  `SELECT DISTINCT ${numberOf(low)} AS first_number, ${numberOf(high)} AS last_number`;

/**
 * Selects the runs of a set that is kept as text. `text` is an expression over `rows`, which is what to put after FROM.
 */
export function runsIn(text: string, rows = "(SELECT 1)"): string {
  const end = (place: number): string => `SAFE_CAST(SPLIT(run, ':')[SAFE_OFFSET(${place})] AS INT64)`;
  return `SELECT DISTINCT ${end(0)} AS first_number, ${end(1)} AS last_number
  FROM ${rows} CROSS JOIN UNNEST(SPLIT(${text}, ',')) AS run WHERE run != ''`;
}

/** Selects one row, in which `runs` is the set as text, in order and with no overlap, and `partitions` is its size. */
export function describeRuns(runs: string): string {
  const inOrder = "ORDER BY first_number, last_number";
  const reached = `MAX(last_number) OVER (${inOrder} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)`;
  return `SELECT IFNULL(STRING_AGG(IF(low IS NULL, 'null', CONCAT(CAST(low AS STRING), ':', CAST(high AS STRING))), ',' ORDER BY low), '') AS runs,
  IFNULL(SUM(IFNULL(high - low + 1, 1)), 0) AS partitions
FROM (SELECT MIN(first_number) AS low, MAX(last_number) AS high FROM (
  SELECT *, SUM(is_start) OVER (${inOrder}) AS island FROM (
    SELECT *, IF(first_number <= ${reached} + 1, 0, 1) AS is_start FROM (${runs})
  )
) GROUP BY island)`;
}
