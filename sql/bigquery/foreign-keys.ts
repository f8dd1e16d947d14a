/** Queries that find the rows which would break a foreign key. They go by the live tables, and not by the schema. */
import { LOAD_COLUMN, UNBATCHED_LOAD, OP, OP_COLUMN, SEQUENCE_COLUMN } from "../../model/staging.ts";
import { everyRow, rowColumn } from "./reshape.ts";
import type { BigQueryTable } from "./tables.ts";

/** The fact's or the dimension's side of a foreign key. Its tables may not exist yet, or may lack the column. */
export interface ForeignKeySide {
  readonly column: string;
  readonly final?: BigQueryTable;
  readonly staging?: BigQueryTable;
  /** A query of the ids of the loads that are committed and not merged. It is absent if there is no ledger yet. */
  readonly waitingLoads?: string;
}

const has = (table: BigQueryTable | undefined, ...columns: string[]): table is BigQueryTable =>
  columns.every((column) => table?.fields.some(({ name }) => name === column));

/** Selects the column, as `value`, of the staged rows or of the staged deletes that the next merge will take. */
function waitingValues({ column, staging, waitingLoads }: ForeignKeySide, of: "rows" | "deletes"): string | undefined {
  if (!has(staging, column, LOAD_COLUMN, SEQUENCE_COLUMN)) return undefined;
  const op = has(staging, OP_COLUMN) ? `IFNULL(${rowColumn(OP_COLUMN)}, '')` : "''";
  const load = `IFNULL(${rowColumn(LOAD_COLUMN)}, ${UNBATCHED_LOAD})`;
  return `SELECT ${rowColumn(column)} AS value ${everyRow(staging)} AND ${rowColumn(SEQUENCE_COLUMN)} IS NULL
  AND ${op} ${of === "rows" ? "!=" : "="} '${OP.delete}' AND (${load} = ${UNBATCHED_LOAD}${waitingLoads ? ` OR ${load} IN (${waitingLoads})` : ""})`;
}

/** Selects each key that a fact's waiting rows hold, as `value`, with the number of those rows, as `n`. */
export function waitingKeysQuery(fact: ForeignKeySide): string | undefined {
  const values = waitingValues(fact, "rows");
  return values && `SELECT value, COUNT(*) AS n FROM (${values}) GROUP BY value`;
}

const heldValues = ({ column, final }: ForeignKeySide): string | undefined =>
  has(final, column) ? `SELECT ${rowColumn(column)} AS value ${everyRow(final)}` : undefined;

/**
 * Selects, as `value`, the first `most` keys that the fact holds or has staged and that the dimension's table lacks.
 * `removesRows` says that the dimension's deletes remove rows, so a key whose delete is waiting counts as lacking too.
 * There is no query if the fact has no such column.
 */
export function orphansQuery(
  fact: ForeignKeySide,
  dimension: ForeignKeySide,
  removesRows: boolean,
  most: number,
): string | undefined {
  const held = [heldValues(fact), waitingValues(fact, "rows")].filter((query) => query !== undefined);
  if (held.length === 0) return undefined;
  const members = heldValues(dimension);
  const leaving = removesRows ? waitingValues(dimension, "deletes") : undefined;
  const isOrphan = [members ? "member.value IS NULL" : "TRUE", ...(leaving ? ["leaving.value IS NOT NULL"] : [])];
  return [
    `SELECT DISTINCT held.value FROM (${held.join("\nUNION ALL ")}) AS held`,
    ...(members ? [`LEFT JOIN (${members}) AS member ON member.value = held.value`] : []),
    ...(leaving ? [`LEFT JOIN (${leaving}) AS leaving ON leaving.value = held.value`] : []),
    `WHERE held.value IS NOT NULL AND (${isOrphan.join(" OR ")}) ORDER BY 1 LIMIT ${most}`,
  ].join("\n");
}
