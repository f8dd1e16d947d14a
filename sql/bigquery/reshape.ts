/** Queries that read a table's rows in a new shape, for a rebuild. */
import type { ColumnSource } from "../column-source.ts";
import type { BigQueryField } from "./fields.ts";
import { columnList, identifier, ROW, type TableRef, tablePath } from "./quote.ts";
import { anyPartition } from "./scan.ts";
import type { BigQueryTable } from "./tables.ts";
import { castType, constant, valueConstant } from "./types.ts";

export const partitionColumn = (table: BigQueryTable): string | undefined =>
  table.timePartitioning?.field ?? table.rangePartitioning?.field;

/** A condition that every row of the table meets, and that counts as a partition filter if it demands one. */
export function everyPartition(table: BigQueryTable): string {
  const column = table.requirePartitionFilter && `${ROW}.${identifier(partitionColumn(table) ?? "_PARTITIONTIME")}`;
  return column ? anyPartition(column) : "TRUE";
}

/** Gives the FROM and the WHERE that read every row of the table. */
export const everyRow = (table: BigQueryTable): string =>
  `FROM ${tablePath(table)} AS ${ROW} WHERE ${everyPartition(table)}`;

export const rowColumn = (name: string): string => `${ROW}.${identifier(name)}`;

export function selectReshaped(table: BigQueryTable, columns: readonly ColumnSource[]): string {
  return `SELECT ${selectList(columns, ROW, 0)}\n${everyRow(table)}`;
}

export const insertSelected = (table: TableRef, fields: readonly BigQueryField[], select: string): string =>
  `INSERT INTO ${tablePath(table)} (${columnList(fields)})\n${select}`;

const selectList = (columns: readonly ColumnSource[], row: string, depth: number): string =>
  columns
    .map((column) => {
      const [value, name] = [expression(column, row, depth), identifier(column.field.name)];
      return depth === 0 && value === `${row}.${name}` ? value : `${value} AS ${name}`;
    })
    .join(", ");

function expression({ field, from, fill, members }: ColumnSource, row: string, depth: number): string {
  const filler = fill === undefined ? undefined : constant(field, fill);
  if (!from) return filler ?? valueConstant(field);

  const old = `${row}.${identifier(from.name)}`;
  const single = castType({ ...field, mode: "NULLABLE" });
  const convert = (value: string): string =>
    members ? `STRUCT(${selectList(members, value, depth + 1)})` : `CAST(${value} AS ${single})`;
  let value = old;
  if (field.mode === "REPEATED" && (members || from.type !== field.type)) {
    const item = `_starform_item${depth}`;
    value = `ARRAY(SELECT ${convert(item)} FROM UNNEST(${old}) AS ${item} WITH OFFSET AS ${item}_at ORDER BY ${item}_at)`;
  } else if (members) {
    value = `IF(${old} IS NULL, NULL, ${convert(old)})`;
  } else if (from.type !== field.type) {
    value = convert(old);
  }
  return filler === undefined ? value : `COALESCE(${value}, ${filler})`;
}

/** Selects the number of rows and a sum of their hashes. Neither depends on the order of the rows. */
export function fingerprint(select: string): string {
  const hash = `CAST(FARM_FINGERPRINT(TO_JSON_STRING(${ROW})) AS NUMERIC)`;
  return `SELECT COUNT(*) AS row_count, SUM(${hash}) AS checksum FROM (${select}) AS ${ROW}`;
}

/** Selects, in order, the lowest value of `field` in each partition of `target` that the selected rows fall in. */
export function partitionStarts(target: BigQueryTable, field: BigQueryField, select: string): string {
  const column = rowColumn(field.name);
  const range = target.rangePartitioning?.range;
  const partition = range
    ? `RANGE_BUCKET(${column}, GENERATE_ARRAY(${range.start}, ${range.end}, ${range.interval}))`
    : `${field.type}_TRUNC(${column}, ${target.timePartitioning?.type})`;
  return `SELECT MIN(${column}) AS lowest FROM (${select}) AS ${ROW} WHERE ${column} IS NOT NULL GROUP BY ${partition} ORDER BY lowest`;
}

/** Cuts the selected rows into slices at `bounds`, values of the field in rising order. */
export function slices(select: string, field: BigQueryField, bounds: readonly string[]): string[] {
  const column = rowColumn(field.name);
  const [first, ...others] = bounds.map((bound) => constant(field, bound));
  if (first === undefined) return [select];
  const conditions = [first, ...others].map((low, index) =>
    index < others.length ? `${column} >= ${low} AND ${column} < ${others[index]}` : `${column} >= ${low}`,
  );
  return [`${column} IS NULL OR ${column} < ${first}`, ...conditions].map(
    (condition) => `SELECT * FROM (${select}) AS ${ROW} WHERE ${condition}`,
  );
}
