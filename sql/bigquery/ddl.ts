import type { BigQueryField } from "./fields.ts";
import { identifier, type TableRef, tablePath } from "./quote.ts";
import type { BigQueryTable } from "./tables.ts";
import { columnDefinition } from "./types.ts";

const MS_PER_DAY = 86_400_000;

const alter = (table: TableRef, clause: string): string => `ALTER TABLE ${tablePath(table)} ${clause}`;

/** This statement is only for showing to users. Tables are made through the API, because DDL cannot set policy tags. */
export function createTable(table: BigQueryTable): string {
  const { fields, primaryKey, clustering } = table;
  const key = primaryKey.length > 0 ? [`PRIMARY KEY (${primaryKey.map(identifier).join(", ")}) NOT ENFORCED`] : [];
  const partition = partitionExpression(table);
  return [
    `CREATE TABLE ${tablePath(table)} (\n  ${[...fields.map(columnDefinition), ...key].join(",\n  ")}\n)`,
    ...(partition ? [`PARTITION BY ${partition}`] : []),
    ...(clustering.length > 0 ? [`CLUSTER BY ${clustering.map(identifier).join(", ")}`] : []),
  ].join("\n");
}

function partitionExpression({ fields, timePartitioning, rangePartitioning }: BigQueryTable): string | undefined {
  if (rangePartitioning) {
    const { start, end, interval } = rangePartitioning.range;
    return `RANGE_BUCKET(${identifier(rangePartitioning.field)}, GENERATE_ARRAY(${start}, ${end}, ${interval}))`;
  }
  if (!timePartitioning) return undefined;
  const { field = "_PARTITIONTIME", type: grain } = timePartitioning;
  const type = fields.find(({ name }) => name === field)?.type ?? "TIMESTAMP";
  return type === "DATE" && grain === "DAY" ? identifier(field) : `${type}_TRUNC(${identifier(field)}, ${grain})`;
}

export const addColumn = (table: TableRef, field: BigQueryField): string =>
  alter(table, `ADD COLUMN ${columnDefinition(field)}`);

export const relaxColumn = (table: TableRef, name: string): string =>
  alter(table, `ALTER COLUMN ${identifier(name)} DROP NOT NULL`);

export const renameColumns = (table: TableRef, renames: readonly (readonly [from: string, to: string])[]): string =>
  alter(table, renames.map(([from, to]) => `RENAME COLUMN ${identifier(from)} TO ${identifier(to)}`).join(", "));

export const dropColumns = (table: TableRef, names: readonly string[]): string =>
  alter(table, names.map((name) => `DROP COLUMN IF EXISTS ${identifier(name)}`).join(", "));

export const dropPrimaryKey = (table: TableRef): string => alter(table, "DROP PRIMARY KEY IF EXISTS");

export const dropForeignKeys = (table: TableRef, names: readonly string[]): string =>
  names.map((name) => alter(table, `DROP CONSTRAINT IF EXISTS ${identifier(name)}`)).join(";\n");

export const renameTable = (table: TableRef, name: string): string => alter(table, `RENAME TO ${identifier(name)}`);

export const dropTable = (table: TableRef): string => `DROP TABLE IF EXISTS ${tablePath(table)}`;

/** Sets the two options of a partitioned table. Only partitions by time can expire. */
export function setPartitionOptions(table: BigQueryTable): string {
  const days = table.timePartitioning && (table.timePartitioning.expirationMs ?? NaN) / MS_PER_DAY;
  const expiry = days === undefined ? "" : `, partition_expiration_days = ${Number.isNaN(days) ? "NULL" : days}`;
  return alter(table, `SET OPTIONS (require_partition_filter = ${table.requirePartitionFilter}${expiry})`);
}

/** A backup is what BigQuery calls a table snapshot. */
export const createBackup = (snapshot: TableRef, table: TableRef, expires: string): string =>
  `CREATE SNAPSHOT TABLE IF NOT EXISTS ${tablePath(snapshot)} CLONE ${tablePath(table)} ` +
  `OPTIONS (expiration_timestamp = TIMESTAMP '${new Date(expires).toISOString()}')`;

/**
 * Makes a table from a backup. It tries a copy first, because BigQuery allows a chain of only three clones and table
 * snapshots. BigQuery may refuse to copy a table that has had a column dropped, and then it makes a clone.
 */
export function copyBackup(table: TableRef, snapshot: TableRef): string {
  const create = (how: string): string =>
    `CREATE TABLE IF NOT EXISTS ${tablePath(table)} ${how} ${tablePath(snapshot)};`;
  return `BEGIN\n  ${create("COPY")}\nEXCEPTION WHEN ERROR THEN\n  ${create("CLONE")}\nEND`;
}

export const keepForEver = (table: TableRef): string => alter(table, "SET OPTIONS (expiration_timestamp = NULL)");

export const expiryDays = ({ timePartitioning }: BigQueryTable): number | undefined =>
  timePartitioning?.expirationMs ? timePartitioning.expirationMs / MS_PER_DAY : undefined;
