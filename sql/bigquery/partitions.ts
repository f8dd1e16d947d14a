/**
 * Numbers a table's partitions. The number of a time is its hours, days, months or years since 1970, in UTC. The number
 * of an integer is the place of its range, from 0. All integers below the first range have -1, and all above the last
 * have the number after it.
 */
import type { Partition, Table } from "../../model/types.ts";

/** The most partitions of a table that one statement may change. */
export const MOST_CHANGED = 4000;

export interface Partitioning {
  readonly partition: Partition;
  readonly field: string;
  /** The column's type in GoogleSQL. */
  readonly type: string;
  /** The least and the greatest value of `type`. */
  readonly limits: readonly [low: string, high: string];
  /** Whether the table can have more partitions than one statement may change. */
  readonly isFineGrained: boolean;
  /** Gives an expression for the number of a value's partition, which is NULL for NULL. */
  numberOf(value: string): string;
}

export const EPOCH = "DATETIME '1970-01-01'";

const INTEGER_LIMITS = ["-9223372036854775808", "9223372036854775807"] as const;

export const countRanges = ({ start, end, interval }: Extract<Partition, { kind: "range" }>): number =>
  Math.ceil((end - start) / interval);

export function partitioningOf({ partition, fields }: Table): Partitioning | undefined {
  const column = fields.find(({ name }) => name === partition?.field);
  if (!partition || !column) return undefined;
  const { name: field, type } = column;
  if (partition.kind === "range") {
    const { start, end, interval } = partition;
    const ranges = countRanges(partition);
    return {
      partition,
      field,
      type: "INT64",
      limits: INTEGER_LIMITS,
      // NULLs have a partition, and so have the values out of range.
      isFineGrained: ranges + 2 > MOST_CHANGED,
      numberOf: (value) =>
        `CASE WHEN ${value} < ${start} THEN -1 WHEN ${value} >= ${end} THEN ${ranges} ELSE DIV(${value} - (${start}), ${interval}) END`,
    };
  }
  const literal = (day: string, time: string): string =>
    `${type} '${day}${type === "DATE" ? "" : ` ${time}`}${type === "TIMESTAMP" ? "+00" : ""}'`;
  return {
    partition,
    field,
    type,
    limits: [literal("0001-01-01", "00:00:00"), literal("9999-12-31", "23:59:59.999999")],
    isFineGrained: partition.by === "HOUR" || partition.by === "DAY",
    numberOf: (value) =>
      `DATETIME_DIFF(${type === "DATETIME" ? value : `CAST(${value} AS DATETIME)`}, ${EPOCH}, ${partition.by})`,
  };
}

/** These stand for the partition of NULLs and for that of values out of range. No real partition has such a number. */
const [NULLS, OUTSIDE] = [-1_000_000_001, -1_000_000_000];

const isOutside = ({ partition }: Partitioning, value: string): string =>
  partition.kind === "time"
    ? `EXTRACT(YEAR FROM ${value}) NOT BETWEEN 1960 AND 2159`
    : `${value} < ${partition.start} OR ${value} >= ${partition.end}`;

/**
 * Like `numberOf`, but as BigQuery stores the rows, and so counts them towards its limits: all values out of range share
 * one number, and NULL has one too.
 */
export const storedIn = (partitioning: Partitioning, value: string): string =>
  `CASE WHEN ${value} IS NULL THEN ${NULLS} WHEN ${isOutside(partitioning, value)} THEN ${OUTSIDE} ELSE ${partitioning.numberOf(value)} END`;

/**
 * Gives the id that INFORMATION_SCHEMA.PARTITIONS has for a value's partition, in a table partitioned by hour or by
 * day.
 */
export function partitionId(partitioning: Partitioning, value: string): string {
  const { partition } = partitioning;
  const format = partition.kind === "time" && partition.by === "HOUR" ? "%Y%m%d%H" : "%Y%m%d";
  return `IF(${isOutside(partitioning, value)}, '__UNPARTITIONED__', FORMAT_DATETIME('${format}', CAST(${value} AS DATETIME)))`;
}
