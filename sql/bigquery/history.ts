/** Turning a table's history on and off. */
import {
  LINE_COLUMN,
  LOAD_COLUMN,
  TOMBSTONE_LOAD,
  OP,
  OP_COLUMN,
  SEQUENCE_COLUMN,
  STAGED_AT_COLUMN,
} from "../../model/staging.ts";
import type { Table } from "../../model/types.ts";
import { identifier, pathBeside, ROW, type TableRef, tablePath } from "./quote.ts";
import { everyRow, rowColumn } from "./reshape.ts";
import type { BigQueryTable } from "./tables.ts";

const VERSION = "_starform_version";

/**
 * Copies the current rows, and the deletes in force, to staging as versions that were merged before any load. A
 * placeholder is no version. A key that has a version is skipped.
 */
export function copyCurrentRows(
  final: BigQueryTable,
  staging: TableRef,
  columns: readonly string[],
  { uniqueKey }: Pick<Table, "uniqueKey">,
): string {
  const names = [...columns, OP_COLUMN, LOAD_COLUMN, LINE_COLUMN, SEQUENCE_COLUMN, STAGED_AT_COLUMN].map(identifier);
  const sameKey = uniqueKey.map((name) => `${VERSION}.${identifier(name)} = ${rowColumn(name)}`).join(" AND ");
  const lacks = (condition: string): string =>
    `NOT EXISTS (\n  SELECT 1 FROM ${pathBeside(final.fields, staging)} AS ${VERSION} WHERE ${sameKey} AND ${condition})`;
  const isVersion = `${VERSION}.${SEQUENCE_COLUMN} >= 0`;
  const isPlaceholder = `${VERSION}.${LOAD_COLUMN} = ${TOMBSTONE_LOAD} AND ${VERSION}.${OP_COLUMN} = '${OP.inferredMember}'`;
  const values = columns.map(rowColumn).join(", ");
  return `INSERT INTO ${tablePath(staging)} (${names.join(", ")})
SELECT ${values}, CAST(NULL AS STRING), 0, 0, 0, CURRENT_TIMESTAMP()
${everyRow(final)} AND ${lacks(`(${isVersion} OR ${isPlaceholder})`)}
UNION ALL SELECT ${values}, '${OP.delete}', 0, 1, 0, CURRENT_TIMESTAMP()
FROM ${tablePath(staging)} AS ${ROW} WHERE ${IS_MARK} AND ${rowColumn(OP_COLUMN)} = '${OP.delete}' AND ${lacks(isVersion)}`;
}

const IS_MARK = `${rowColumn(LOAD_COLUMN)} = ${TOMBSTONE_LOAD}`;

/** A condition to append to `selectReshaped`, for the marks and the staged rows that no merge has taken yet. */
export const AND_NO_VERSION = ` AND (${rowColumn(SEQUENCE_COLUMN)} IS NULL OR ${IS_MARK})`;
