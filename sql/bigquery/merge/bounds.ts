/** Which partitions of its table a merge by key reads: first to find the staged keys, and then to write the winners. */
import type { Table } from "../../../model/types.ts";
import { OP, OP_COLUMN } from "../../../model/staging.ts";
import { HIGH, isPicked, LOW, pick, PICKED } from "../partition-filter.ts";
import { selectRuns } from "../partition-runs.ts";
import { type Partitioning, partitioningOf } from "../partitions.ts";
import { anyPartition } from "../scan.ts";
import { type Assignment, setVariables } from "../variables.ts";
import { isPending, isThere, keyOf, type Merge, STAGED, staged, stagingPath, TARGET, target } from "./names.ts";

/** Columns of the winners: the least and the greatest value of the partition column that the key has in the table. */
export const [FIRST, LAST] = ["_starform_first", "_starform_last"];
/** A column of the winners: whether the key has a row in the partition of NULLs. */
export const WAS_NULL = "_starform_was_null";

export interface Search {
  /** Sets the filter's variables, if the staged rows say where their keys can be. */
  readonly before?: string;
  /** Which rows of the table may have a staged key. */
  readonly condition: string;
  /** The columns in which the winners note where their keys were found. */
  readonly noted: readonly string[];
}

/** Nothing, for a table with no partitions. */
export function searchOf(merge: Merge): Search | undefined {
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

/** The staged rows say where their keys are if the column is part of the key, or rows are promised not to move far. */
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
  // A delete, or a row that has no value there, says nothing about where its key is.
  const anywhere = `LOGICAL_OR(${value} IS NULL${stagingHasOpColumns ? ` OR ${staged(OP_COLUMN)} = '${OP.delete}'` : ""})`;
  const everything = [...limits, "[]"];
  const assignments = filterOf(partitioning, low, high, from).map(([variable, near], place): Assignment => [
    variable,
    `IF(${anywhere}, ${everything[place]}, ${near})`,
  ]);
  return setVariables(assignments, from);
}

/** The filter's variables for the values from `low` to `high` of each row that `from` reads. They are aggregates of those rows. */
export function filterOf(partitioning: Partitioning, low: string, high: string, from: string): Assignment[] {
  const { type } = partitioning;
  // With nothing to match, any bounds will do but NULL, which might not count as a filter.
  const orAny = (end: string): string => `IFNULL(${end}, ${type === "INT64" ? "0" : `${type} '1970-01-01'`})`;
  return [
    [LOW, orAny(`MIN(${low})`)],
    [HIGH, orAny(`MAX(${high})`)],
    [PICKED, pick(partitioning, `${selectRuns(partitioning, low, high)}${from}`)],
  ];
}

/** By how many days a merge takes it that no row moves. */
export const marginOf = ({ partition, snapshot }: Table): number | undefined =>
  partition?.kind === "time" && !snapshot ? partition.movesWithin : undefined;
