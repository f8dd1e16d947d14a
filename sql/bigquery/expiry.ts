import type { Table } from "../../model/types.ts";
import { identifier } from "./quote.ts";

/**
 * In history, this value of `OP_COLUMN` says that a version has expired. Only its key and its version field are kept.
 */
export const EXPIRED_OP = "expired";

/** No partition is nearly this old, and subtracting more days could give a date before the year 1. */
const MOST_DAYS = 300_000;

export const expireDaysOf = ({ partition }: Table): number | undefined =>
  partition?.kind === "time" ? partition.expireDays : undefined;

/**
 * Gives a condition that the row `alias` lies in a partition that has expired, or nothing if the table's rows never
 * expire. BigQuery counts from the end of a partition, and never expires NULLs or the years before 1960.
 */
export function isExpired({ partition, fields }: Table, alias: string): string | undefined {
  if (partition?.kind !== "time" || partition.expireDays === undefined) return undefined;
  const type = fields.find(({ name }) => name === partition.field)?.type;
  const then = `DATETIME_SUB(DATETIME(CURRENT_TIMESTAMP()), INTERVAL ${Math.min(partition.expireDays, MOST_DAYS)} DAY)`;
  const value = `${alias}.${identifier(partition.field)}`;
  return `IFNULL(${value} >= ${type} '1960-01-01' AND ${value} < CAST(DATETIME_TRUNC(${then}, ${partition.by}) AS ${type}), FALSE)`;
}
