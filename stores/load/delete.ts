/** Deletes rows by key or id. The deletes are a load like any other, and so are ordered, atomic and safe to repeat. */
import { remembersDeleted } from "../../model/deletes.ts";
import { InputError } from "../../model/errors.ts";
import { referencesOf } from "../../model/references.ts";
import { listOf } from "../../model/suggest.ts";
import { tablesOf } from "../../model/tables.ts";
import type { Model, StagedTable } from "../../model/types.ts";
import type { Input } from "../../rows/input.ts";
import { hasRoomForOpColumns } from "../../model/staging.ts";
import { assertDeletable } from "../foreign-keys.ts";
import { type SqlStores, storesOf } from "../sql-stores.ts";
import { loadInputs, type LoadOptions, type LoadResult } from "./index.ts";

export type DeleteOptions = Omit<LoadOptions, "source" | "allowDelete">;

export async function deleteInputs(
  stores: SqlStores,
  model: Model,
  table: StagedTable,
  inputs: readonly Input[],
  options: DeleteOptions = {},
): Promise<LoadResult> {
  if (table.uniqueKey.length === 0) {
    throw new InputError(`${table.table} has no key by which to find a row. Use DELETE, with \`starform query\`.`);
  }
  if (storesOf(stores, table).some(({ name }) => name === "mysql") && !hasRoomForOpColumns(table)) {
    throw new InputError(
      `${table.table} fills a whole MySQL row, which leaves no room to mark a delete. Lower a column's "length".`,
    );
  }
  const referrers = tablesOf(model).filter((other) =>
    referencesOf(model, other).some(({ dimension }) => dimension === table),
  );
  await assertDeletable(stores.bigquery, model, table);
  const result = await loadInputs(stores, table, inputs, { ...options, model, deletes: true });
  if (referrers.length > 0 && !remembersDeleted(table) && result.deleted !== 0) {
    options.onNotice?.(
      `Rows of ${listOf(referrers.map((other) => other.table))} that hold a deleted key now join nothing, which \`starform check\` shows. ` +
        `With "history" or a "deleted_field", ${table.table} would keep such keys.`,
    );
  }
  return result;
}
