/** The row -1, which stands for every missing member under `missing: unknown` and `infer`. */
import { hasUnknownRow, UNKNOWN_KEY } from "../keys.ts";
import type { GeneratedDimension, Row, Table } from "../types.ts";

/** A row that has these values and no others. */
export function bareRow({ fields, deletedField }: Pick<Table, "fields" | "deletedField">, values: Row): Row {
  const blank = fields.map(({ name, mode }) => [name, mode === "REPEATED" ? [] : name === deletedField ? false : null]);
  return { ...Object.fromEntries(blank), ...values };
}

export const unknownRow = (dimension: Table): Row =>
  bareRow(dimension, { [dimension.uniqueKey[0] ?? ""]: UNKNOWN_KEY });

/** What its SQL tables hold beside the generator's rows. `rows:` may list a -1 of its own. */
export function addedRows(dimension: GeneratedDimension): Row[] {
  const { generator, keyField } = dimension;
  const isListed = generator.type === "rows" && generator.rows.some((row) => row[keyField] === UNKNOWN_KEY);
  return hasUnknownRow(dimension) && !isListed ? [unknownRow(dimension)] : [];
}
