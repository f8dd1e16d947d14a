/** Beam reads a query through an export to Avro, and BigQuery exports no RANGE as Avro. */
import { subquery } from "../template.ts";
import type { BigQueryField } from "./fields.ts";
import { identifier, ROW } from "./quote.ts";

/** The same query, except that each RANGE among its `columns` comes as a record of `start` and `end`. */
export function exportable(sql: string, columns: readonly BigQueryField[]): string {
  const changed = columns.filter(hasRange);
  return changed.length === 0 ? sql : `SELECT * REPLACE (${members(ROW, changed, 0)}) FROM ${subquery(sql)} AS ${ROW}`;
}

const hasRange = ({ type, fields = [] }: BigQueryField): boolean => type === "RANGE" || fields.some(hasRange);

function members(record: string, fields: readonly BigQueryField[], depth: number): string {
  const named = (field: BigQueryField): string =>
    `${column(`${record}.${identifier(field.name)}`, field, depth)} AS ${identifier(field.name)}`;
  return fields.map(named).join(", ");
}

function column(value: string, field: BigQueryField, depth: number): string {
  if (!hasRange(field)) return value;
  if (field.mode !== "REPEATED") return single(value, field, depth);
  const [item, place] = [`_starform_item_${depth}`, `_starform_place_${depth}`];
  const items = `UNNEST(${value}) AS ${item} WITH OFFSET AS ${place}`;
  return `ARRAY(SELECT ${single(item, field, depth + 1)} FROM ${items} ORDER BY ${place})`;
}

function single(value: string, { type, fields = [] }: BigQueryField, depth: number): string {
  const bounds = `RANGE_START(${value}) AS \`start\`, RANGE_END(${value}) AS \`end\``;
  return `IF(${value} IS NULL, NULL, STRUCT(${type === "RANGE" ? bounds : members(value, fields, depth)}))`;
}
