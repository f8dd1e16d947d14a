/** Reads the ledgers, and keeps them in step with the tables that they name. Each of these is safe to repeat. */
import { tableStoresOf, type SqlStores, storesOf } from "./sql-stores.ts";
import type { TableName } from "./store.ts";

export async function renameLoads(stores: SqlStores, from: TableName, to: string): Promise<void> {
  for (const { ledger } of storesOf(stores, from)) await ledger.rename(from, to);
}

/**
 * Forgets the loads of a table that was dropped or emptied. Otherwise a source that it once had would be skipped as a
 * repeat.
 */
export async function forgetLoads(stores: SqlStores, table: TableName): Promise<void> {
  for (const { ledger } of storesOf(stores, table)) await ledger.forget(table);
}

/** Gives the source of the last committed load whose source starts with `prefix`. A load of no rows is not recorded. */
export async function latestSource(stores: SqlStores, table: TableName, prefix: string): Promise<string | undefined> {
  return tableStoresOf(stores, table).leader.ledger.latestSource(table, prefix);
}
