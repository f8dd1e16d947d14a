/** Statements for a migration that turns a table's history on or off. */
import {
  LINE_COLUMN,
  LOAD_COLUMN,
  KEY_STATE_LOAD,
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
 * Starts a history. It copies the table's rows and its tombstones to staging as versions with the sequence number 0,
 * which puts them before every load. Inferred members are not versions, and are skipped. So is a key that already has a
 * version, which makes this safe to repeat.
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
  const isInferred = `${VERSION}.${LOAD_COLUMN} = ${KEY_STATE_LOAD} AND ${VERSION}.${OP_COLUMN} = '${OP.inferredMember}'`;
  const values = columns.map(rowColumn).join(", ");
  return `INSERT INTO ${tablePath(staging)} (${names.join(", ")})
SELECT ${values}, CAST(NULL AS STRING), 0, 0, 0, CURRENT_TIMESTAMP()
${everyRow(final)} AND ${lacks(`(${isVersion} OR ${isInferred})`)}
UNION ALL SELECT ${values}, '${OP.delete}', 0, 1, 0, CURRENT_TIMESTAMP()
FROM ${tablePath(staging)} AS ${ROW} WHERE ${IS_KEY_STATE} AND ${rowColumn(OP_COLUMN)} = '${OP.delete}' AND ${lacks(isVersion)}`;
}

const IS_KEY_STATE = `${rowColumn(LOAD_COLUMN)} = ${KEY_STATE_LOAD}`;

/**
 * Appended to `selectReshaped`, this drops the versions. It keeps the key states and the rows that are not merged yet.
 */
export const AND_NO_VERSION = ` AND (${rowColumn(SEQUENCE_COLUMN)} IS NULL OR ${IS_KEY_STATE})`;
