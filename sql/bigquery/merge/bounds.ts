/**
 * Which partitions an upsert reads. It reads its table twice: to find the staged keys, and then to write the winners.
 */
import type { Table } from "../../../model/types.ts";
import { OP, OP_COLUMN } from "../../../model/staging.ts";
import { HIGH, isPicked, LOW, pick, PICKED } from "../partition-filter.ts";
import { selectRuns } from "../partition-runs.ts";
import { type Partitioning, partitioningOf } from "../partitions.ts";
import { anyPartition } from "../scan.ts";
import { type Assignment, setVariables } from "../variables.ts";
import { isPending, isThere, keyOf, type Merge, STAGED, staged, stagingPath, TARGET, target } from "./names.ts";

/**
 * These columns of the winners hold the least and the greatest value of the partition column that the key has in the
 * table.
 */
export const [FIRST, LAST] = ["_starform_first", "_starform_last"];
/** This column of the winners says whether the key has a row in the partition of NULLs. */
export const WAS_NULL = "_starform_was_null";

/** How a merge finds the staged keys in a partitioned table. */
export interface KeySearch {
  /** A statement that sets the partition filter's variables. It is absent if the keys could be in any partition. */
  readonly before?: string;
  /** The condition that picks the rows of the table which may have a staged key. */
  readonly condition: string;
  /** The columns in which the winners note the partitions where their keys were found. */
  readonly noted: readonly string[];
}

/** Gives nothing for a table with no partitions. */
export function keySearchOf(merge: Merge): KeySearch | undefined {
  const { table } = merge;
  const partitioning = partitioningOf(table);
  if (!partitioning) return undefined;
  const value = target(partitioning.field);
  // A table that was written to directly may have a key in several partitions.
  const ofKey = `OVER (PARTITION BY ${keyOf(table, STAGED).join(", ")})`;
  const noted = [
    `MIN(${value}) ${ofKey} AS ${FIRST}`,
    `MAX(${value}) ${ofKey} AS ${LAST}`,
    `LOGICAL_OR(${isThere(table, TARGET)} AND ${value} IS NULL) ${ofKey} AS ${WAS_NULL}`,
  ];
  const before = searchNearStaged(merge, partitioning);
  return { before, condition: before ? isPicked(partitioning, value) : anyPartition(value), noted };
}

/**
 * Narrows the search to the partitions at or near the staged rows. That is safe if the partition column is part of the
 * key, or if `moves_within` promises that rows do not move far. Otherwise this gives nothing.
 */
function searchNearStaged(merge: Merge, partitioning: Partitioning): string | undefined {
  const { table, stagingHasOpColumns } = merge;
  const { field, type, limits } = partitioning;
  const value = staged(field);
  const from = `\nFROM ${stagingPath(merge)} AS ${STAGED} WHERE ${isPending(table)}`;
  if (table.uniqueKey.includes(field)) return setVariables(filterOf(partitioning, value, value, from), from);
  const days = marginOf(table);
  if (days === undefined) return undefined;
  const moved = (way: "ADD" | "SUB", time: string): string => `${type}_${way}(${time}, INTERVAL ${days} DAY)`;
  const low = moved("SUB", `GREATEST(${value}, ${moved("ADD", limits[0])})`);
  const high = moved("ADD", `LEAST(${value}, ${moved("SUB", limits[1])})`);
  // A delete, or a row with NULL in the partition column, says nothing about where its key is. Every partition is then
  // read.
  const anywhere = `LOGICAL_OR(${value} IS NULL${stagingHasOpColumns ? ` OR ${staged(OP_COLUMN)} = '${OP.delete}'` : ""})`;
  const everything = [...limits, "[]"];
  const assignments = filterOf(partitioning, low, high, from).map(([variable, near], place): Assignment => [
    variable,
    `IF(${anywhere}, ${everything[place]}, ${near})`,
  ]);
  return setVariables(assignments, from);
}

/**
 * Gives the filter's variables as aggregates of the rows that `from` reads. They cover each row's values from `low` to
 * `high`.
 */
export function filterOf(partitioning: Partitioning, low: string, high: string, from: string): Assignment[] {
  const { type } = partitioning;
  // If there are no rows, any bounds will do except NULL, which BigQuery might not accept as a partition filter.
  const orAny = (end: string): string => `IFNULL(${end}, ${type === "INT64" ? "0" : `${type} '1970-01-01'`})`;
  return [
    [LOW, orAny(`MIN(${low})`)],
    [HIGH, orAny(`MAX(${high})`)],
    [PICKED, pick(partitioning, `${selectRuns(partitioning, low, high)}${from}`)],
  ];
}

/** Gives the table's `moves_within`, in days. A snapshot ignores it, because it compares every row anyway. */
export const marginOf = ({ partition, snapshot }: Table): number | undefined =>
  partition?.kind === "time" && !snapshot ? partition.movesWithin : undefined;
