import { tablesOf } from "../model/tables.ts";
import type { Model, Table } from "../model/types.ts";
import type { FittedSchema } from "../sql/bigquery/live-schema.ts";
import { type BigQueryTable, bigQueryTables } from "../sql/bigquery/tables.ts";
import { type DatastoreIndex, datastoreIndexes } from "../sql/datastore-indexes.ts";
import { type MySqlTable, mysqlTables, type PlannedMySqlTable } from "../sql/mysql/tables.ts";
import type { Datasets } from "../sql/names.ts";

/** The tables that the SQL stores hold. */
export interface LiveLayout {
  readonly bigquery: readonly BigQueryTable[];
  /** This is absent if the stack has no MySQL, or if its database does not exist yet. */
  readonly mysql?: readonly MySqlTable[];
  /** The id of a migration or restore that was begun and not finished. */
  readonly unfinished?: string;
}

export interface PlannedTables {
  readonly bigquery: readonly BigQueryTable[];
  /** This is absent if the stack has no MySQL. */
  readonly mysql?: readonly PlannedMySqlTable[];
}

/**
 * The tables and indexes that a deploy makes. The model adds what tables cannot say, such as `renamed_from` and the
 * generated rows.
 */
export interface Layout extends PlannedTables {
  /** The tables as Starform derived them from the model, before any transform. */
  readonly derived: PlannedTables;
  readonly model: Model;
  readonly datasets: Datasets;
  readonly datastore?: readonly DatastoreIndex[];
  /**
   * Only a deployed layout has this. By `dataset.table`, it holds the columns that Google's provider was given, where
   * the guard had to fit them to the live table.
   */
  readonly fitted?: Readonly<Record<string, FittedSchema>>;
}

export interface OptionalStores {
  readonly bigquery?: boolean;
  readonly mysql?: boolean;
  readonly datastore?: boolean;
}

export function layoutOf(model: Model, datasets: Datasets, stores: OptionalStores = {}): Layout {
  const { bigquery = true, mysql = true, datastore = true } = stores;
  const derived = {
    bigquery: bigquery ? bigQueryTables(model, datasets) : [],
    ...(mysql && { mysql: mysqlTables(model) }),
  };
  return { model, datasets, derived, ...derived, ...(datastore && { datastore: datastoreIndexes(model) }) };
}

/** Gives `layout` with the MySQL tables of `other`. Without `other`, MySQL is off in the result. */
export const withMySqlOf = (layout: Layout, other: Layout | undefined): Layout => ({
  ...layout,
  mysql: other?.mysql,
  derived: { ...layout.derived, mysql: other?.derived.mysql },
});

export const storesOf = (layout: Layout): Required<OptionalStores> => ({
  bigquery: layout.bigquery.length > 0 || tablesOf(layout.model).length === 0,
  mysql: layout.mysql !== undefined,
  datastore: layout.datastore !== undefined,
});

/** A table of either store, and what it is for. An entry has at most one table of each role in a store. */
export type TableWithRole = Pick<BigQueryTable, "table" | "of" | "role">;

/** Gives a key that identifies a table within its store, whatever name a transform has given it. */
export const purposeOf = ({ of, role }: TableWithRole): string => `${of}/${role}`;

/** One entry of schema.yaml with its tables in each store. `byPart` tells the final table from staging. */
export interface EntryTables {
  readonly model: Table;
  readonly bigquery: readonly BigQueryTable[];
  readonly mysql: readonly PlannedMySqlTable[];
}

/**
 * Groups the tables by their entry's name in schema.yaml. A transform may have given the tables themselves other names.
 */
export function tablesByEntry({ model, bigquery, mysql = [] }: Layout): Map<string, EntryTables> {
  const [inBigQuery, inMySql] = [Map.groupBy(bigquery, ({ of }) => of), Map.groupBy(mysql, ({ of }) => of)];
  return new Map(
    tablesOf(model).map((table) => [
      table.table,
      { model: table, bigquery: inBigQuery.get(table.table) ?? [], mysql: inMySql.get(table.table) ?? [] },
    ]),
  );
}
