/**
 * Inferred members are staged by INSERT, because BigQuery allows a table any number of INSERTs but only 1,500 load jobs
 * a day.
 */
import { hasHashedKeys } from "../../model/keys.ts";
import { LINE_COLUMN, LOAD_COLUMN, OP, OP_COLUMN, STAGED_AT_COLUMN } from "../../model/staging.ts";
import { isDimension } from "../../model/traits.ts";
import type { Field, StagedTable } from "../../model/types.ts";
import type { Datasets } from "../names.ts";
import { columnList, ROW, select, stringLiteral, tablePath } from "./quote.ts";
import { nullOf, typeOf } from "./source/values.ts";
import { stagingRef } from "./tables.ts";

const member = (name: string): string => `JSON_VALUE(${ROW}, ${stringLiteral(`$.${name}`)})`;

/**
 * Stages inferred members, and reads no table. It takes `@load` INT64, `@staged_at` TIMESTAMP and the array `@members`.
 * Each item is the text of a JSON object with a member's key, its ids, its `deleted_field` and its line.
 */
export function insertInferredMembers(table: StagedTable, datasets: Datasets): string {
  const ids = isDimension(table) && hasHashedKeys(table) ? table.idFields : [];
  const given = [...table.uniqueKey, ...ids, table.deletedField];
  // Every other column is named too, since it would otherwise get its default.
  const valueOf = (field: Field): string =>
    given.includes(field.name) ? `CAST(${member(field.name)} AS ${typeOf(field)})` : nullOf(field);
  const own = [`CAST(${member(LINE_COLUMN)} AS INT64)`, "@load", "@staged_at", stringLiteral(OP.inferredMember)];
  return `INSERT INTO ${tablePath(stagingRef(table, datasets))}
  (${columnList(table.fields)}, ${LINE_COLUMN}, ${LOAD_COLUMN}, ${STAGED_AT_COLUMN}, ${OP_COLUMN})
${select([...table.fields.map(valueOf), ...own])}
FROM UNNEST(@members) AS ${ROW}`;
}
