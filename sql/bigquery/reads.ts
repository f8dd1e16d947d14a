/** Small queries that the stores run beside their main work. */
import type { Table } from "../../model/types.ts";
import { type TableRef, tablePath } from "./quote.ts";
import { everyRow, rowColumn } from "./reshape.ts";
import { wholeTable } from "./scan.ts";
import type { BigQueryTable } from "./tables.ts";

export const selectAll = (ref: TableRef): string => `SELECT * FROM ${tablePath(ref)}`;

/** Counts a table's rows, in the cell `n`. */
export const countRows = (ref: TableRef, table: Pick<Table, "partition"> = {}): string =>
  `SELECT COUNT(*) AS n FROM ${wholeTable(table, ref)}`;

/** Counts the rows of a live table, which may differ from the schema's, in the cell `n`. */
export const countEveryRow = (table: BigQueryTable): string => `SELECT COUNT(*) AS n ${everyRow(table)}`;

/** Selects each distinct value that any of these columns holds, as `value`. */
export const distinctValues = (columns: readonly (readonly [table: BigQueryTable, column: string])[]): string =>
  columns
    .map(([table, column]) => `SELECT DISTINCT ${rowColumn(column)} AS value ${everyRow(table)}`)
    .join(" UNION DISTINCT ");
