/**
 * These statements read a load from BigQuery's staging so that it can be copied to MySQL, or withdraw it from staging.
 * Each takes `@load` INT64 and `@staged_at` TIMESTAMP.
 */
import { LOAD_COLUMN, OP_COLUMN, STAGED_AT_COLUMN } from "../../../model/staging.ts";
import type { Field, StagedTable } from "../../../model/types.ts";
import type { Datasets } from "../../names.ts";
import { columnsOf, identifier, ROW, select, tablePath } from "../quote.ts";
import { stagingRef } from "../tables.ts";

const rowsOfLoad = (table: StagedTable, datasets: Datasets): string =>
  `FROM ${tablePath(stagingRef(table, datasets))} AS ${ROW} WHERE ${STAGED_AT_COLUMN} >= @staged_at AND ${LOAD_COLUMN} = @load`;

export const unstageLoad = (table: StagedTable, datasets: Datasets): string => `DELETE ${rowsOfLoad(table, datasets)}`;

export function stagedRowsQuery(table: StagedTable, datasets: Datasets, usesOpColumns: boolean): string {
  return `${select([...columnsOf(table.fields), ...(usesOpColumns ? [OP_COLUMN] : [])])}\n${rowsOfLoad(table, datasets)}`;
}

/** Reads these columns as values that any driver can hand to MySQL. A value that MySQL keeps as JSON comes as text. */
export function mysqlValuesQuery(table: StagedTable, datasets: Datasets, fields: readonly Field[]): string {
  const columns = fields.map((field) => {
    const value = `${ROW}.${identifier(field.name)}`;
    if (field.mode === "REPEATED") return `TO_JSON_STRING(${canonical(field, value, 0)})`;
    if (field.type === "RECORD" || field.type === "RANGE")
      return `IF(${value} IS NULL, NULL, TO_JSON_STRING(${canonical(field, value, 0)}))`;
    return ["JSON", "INTERVAL", "GEOGRAPHY"].includes(field.type) ? canonical(field, value, 0) : value;
  });
  return `${select(columns)}\n${rowsOfLoad(table, datasets)}`;
}

/** Writes a value in the form that `Value` describes, so that MySQL gets the same JSON as from a load. */
function canonical(field: Field, value: string, depth: number): string {
  const struct = (members: readonly (readonly [Field, string])[]): string =>
    `IF(${value} IS NULL, NULL, STRUCT(${members.map(([member, part]) => `${canonical(member, part, depth + 1)} AS ${identifier(member.name)}`).join(", ")}))`;
  const moment = (type: string, pattern: string): string =>
    `REPLACE(FORMAT_${type}('${pattern}', ${value}), '.000000', '')`;
  if (field.mode === "REPEATED") {
    const [item, place] = [`_starform_item${depth}`, `_starform_place${depth}`];
    const one = canonical({ ...field, mode: "NULLABLE" }, item, depth + 1);
    return `ARRAY(SELECT ${one} FROM UNNEST(${value}) AS ${item} WITH OFFSET AS ${place} ORDER BY ${place})`;
  }
  switch (field.type) {
    case "RECORD":
      return struct((field.fields ?? []).map((member) => [member, `${value}.${identifier(member.name)}`]));
    case "RANGE": {
      const type = field.rangeElementType ?? "DATE";
      return struct(
        ["start", "end"].map((name) => [{ name, type, mode: "NULLABLE" }, `RANGE_${name.toUpperCase()}(${value})`]),
      );
    }
    case "TIMESTAMP":
      return moment("TIMESTAMP", "%Y-%m-%dT%H:%M:%E6SZ");
    case "DATETIME":
      return moment("DATETIME", "%Y-%m-%dT%H:%M:%E6S");
    case "TIME":
      return moment("TIME", "%H:%M:%E6S");
    case "BYTES":
      return `TO_BASE64(${value})`;
    case "JSON":
      return `IF(${value} IS NULL, NULL, TO_JSON_STRING(${value}))`;
    case "GEOGRAPHY":
      return `ST_ASTEXT(${value})`;
    case "STRING":
    case "BOOLEAN":
    case "FLOAT":
      return value;
    default:
      return `CAST(${value} AS STRING)`;
  }
}
