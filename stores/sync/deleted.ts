import { remembersDeleted } from "../../model/deletes.ts";
import { hasHashedKeys } from "../../model/keys.ts";
import type { ModelDimension } from "../../model/types.ts";
import { convertValue } from "../../rows/values/index.ts";
import { LIVE_COLUMN } from "../../sql/lookup.ts";
import { tableStoresOf, type SqlStores } from "../sql-stores.ts";

/** Tells whether an entity's properties are those of a row that is deleted, where the table can know. */
export async function deletedMembers(
  stores: SqlStores,
  table: ModelDimension,
): Promise<((properties: Record<string, unknown>) => boolean) | undefined> {
  const names = hasHashedKeys(table) ? table.idFields : table.uniqueKey;
  const by = table.fields.filter(({ name }) => names.includes(name));
  if (!by[0] || !remembersDeleted(table)) return undefined;
  const deleted = new Set<string>();
  await tableStoresOf(stores, table).leader.reads.lookUp({ table, found: by[0], by }, undefined, (row) => {
    if (Number(row[LIVE_COLUMN]) === 0) deleted.add(JSON.stringify(by.map(({ name }) => row[name])));
  });
  return (properties) => deleted.has(JSON.stringify(by.map((field) => convertValue(field, properties[field.name]))));
}
