/** A warehouse's SQL stores, and the part that each plays for a table. */
import { InputError, ServiceError } from "../model/errors.ts";
import { isIn } from "../model/traits.ts";
import type { LiveLayout, Layout } from "../plan/layout.ts";
import { BigQueryClient } from "./bigquery/client.ts";
import { type BigQueryStore, bigQueryStore } from "./bigquery/store.ts";
import type { Credentials } from "./credentials.ts";
import { MySqlClient } from "./mysql/client.ts";
import { type MySqlStore, mysqlStore } from "./mysql/store.ts";
import type { Endpoints, StoreSettings } from "./settings.ts";
import type { Follower, Leader, SqlStore, TableName } from "./store.ts";

export type { BigQueryStore };

/** Either store may be turned off. */
export interface SqlStores {
  readonly bigquery?: BigQueryStore;
  readonly mysql?: MySqlStore;
}

/** The stores that have one table. The leader commits its loads and so gives them their order. */
export type TableStores = { readonly all: readonly SqlStore[] } & (
  | { readonly leader: Leader; readonly follower: Follower }
  | { readonly leader: SqlStore; readonly follower?: undefined }
);

/** Locks are taken, and results given, in this order. */
export const SQL_STORE_NAMES = ["bigquery", "mysql"] as const;

/** Connects on first use. Call `closeSqlStores` when done. */
export function openSqlStores(
  { bigquery, mysql }: StoreSettings,
  endpoints?: Endpoints,
  credentials?: Credentials,
): SqlStores {
  return {
    bigquery: bigquery && bigQueryStore(new BigQueryClient(bigquery, endpoints, credentials), bigquery.datasets),
    mysql: mysql && mysqlStore(new MySqlClient(mysql, endpoints, credentials)),
  };
}

export async function closeSqlStores(stores: SqlStores): Promise<void> {
  await Promise.all(storesIn(stores).map((store) => store.close()));
}

export async function withSqlStores<T>(settings: StoreSettings, work: (stores: SqlStores) => Promise<T>): Promise<T> {
  const stores = openSqlStores(settings);
  try {
    return await work(stores);
  } finally {
    await closeSqlStores(stores);
  }
}

/** Gives the stores that are turned on. */
export const storesIn = (stores: SqlStores): SqlStore[] => SQL_STORE_NAMES.flatMap((name) => stores[name] ?? []);

/** Gives the stores that are turned on and have this table. */
export const storesOf = (stores: SqlStores, table: TableName): SqlStore[] =>
  storesIn(stores).filter(({ name }) => isIn(name, table));

/** Gives MySQL, for a step that was planned when the stack had it. */
export function mysqlOf({ mysql }: SqlStores): MySqlStore {
  if (mysql) return mysql;
  throw new ServiceError("The stack no longer has MySQL. Turn it on again in the stack's config.");
}

/** Reads the live tables that the layouts concern, from all these stores. */
export async function inspectStores(stores: readonly SqlStore[], layouts: readonly Layout[]): Promise<LiveLayout> {
  const parts = await Promise.all(stores.map(({ tables }) => tables.inspect(layouts)));
  return parts.reduce<LiveLayout>((found, part) => ({ ...found, ...part }), { bigquery: [] });
}

/** BigQuery leads, and MySQL follows it. If only one store has the table, that store leads. */
export function tableStoresOf(stores: SqlStores, table: TableName): TableStores {
  const all = storesOf(stores, table);
  const { bigquery, mysql } = stores;
  if (bigquery && mysql && all.length > 1) return { all, leader: bigquery, follower: mysql };
  if (all[0]) return { all, leader: all[0] };
  throw new InputError(`No store has the table ${table.table}: BigQuery is turned off.`);
}
