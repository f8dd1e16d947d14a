/** What both stores' statements for `erase` share. */
import type { Field, Value } from "../model/types.ts";

/** The rows whose columns `by` are equal to one of these lists of values. */
export interface RowsToErase {
  readonly by: readonly Field[];
  readonly values: readonly (readonly Value[])[];
}

/**
 * A load may have read a row before it was erased, and would bring it back. So a load that began before an erasure is
 * refused.
 */
export const ERASED_MEANWHILE_MESSAGE =
  "Rows of the table, or rows that it refers to, were erased after this load began, so nothing was loaded. Leave those rows out, and run it again.";
