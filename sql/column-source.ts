import type { BigQueryField } from "./bigquery/fields.ts";

/** Where a column, or a member of a RECORD, gets its values in a migration. */
export interface ColumnSource {
  /** The column as it will be. */
  readonly field: BigQueryField;
  /** The column as it is now. It is absent if the column is new. */
  readonly from?: BigQueryField;
  /** The value, as text, that takes the place of NULL. */
  readonly fill?: string;
  /** Set for a RECORD whose members change. */
  readonly members?: readonly ColumnSource[];
}

/** Whether the column's constants, such as its backfill, are written as JSON. */
export const isStructured = ({ mode, type }: ColumnSource["field"]): boolean =>
  mode === "REPEATED" || type === "RECORD" || type === "RANGE";
