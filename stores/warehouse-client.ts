import { withArticle } from "../model/suggest.ts";
import { InputError } from "../model/errors.ts";
import { findTable } from "../model/tables.ts";
import { traitsOf, isIn } from "../model/traits.ts";
import type { Model } from "../model/types.ts";
import type { AnyIterable } from "../rows/batches.ts";
import { type BuildOptions, type BuildResult, planBuild, runBuild } from "./build.ts";
import { type CheckOptions, type CheckResult, runChecks } from "./check/index.ts";
import type { Credentials } from "./credentials.ts";
import type { DatastoreClient } from "./datastore/client.ts";
import { eraseInputs, type EraseOptions, type EraseResult } from "./erase/index.ts";
import { fileInput } from "../rows/files/input.ts";
import { type Input, rowsInput } from "../rows/input.ts";
import { deleteInputs, type DeleteOptions } from "./load/delete.ts";
import { loadInputs, type LoadOptions, type LoadResult, loadRows, stagedTable } from "./load/index.ts";
import { runSql, type RunSqlOptions, type RunSqlResult } from "./load/sql.ts";
import { type MergeOptions, type MergeResult, mergeTable, waitOptions } from "./merge.ts";
import type { Endpoints, StoreSettings } from "./settings.ts";
import { closeSqlStores, openSqlStores, type SqlStores } from "./sql-stores.ts";
import type { SyncOptions, SyncResult } from "./sync/index.ts";
import { locateFiles } from "./storage/locate.ts";
import { StoreTable } from "./store-table.ts";
import { discardLoad } from "./waiting-loads.ts";

export interface ConnectOptions {
  /** The credentials for every store. Default: Google's default credentials. */
  readonly credentials?: Credentials;
  /** The stores' addresses. Default: those of the environment, or else Google's. */
  readonly endpoints?: Endpoints;
}

export type LoadFilesOptions = LoadOptions;

export interface MergeTableOptions extends MergeOptions {
  /** The id of a waiting load, as a failed merge names it. It is first withdrawn from every store. */
  readonly discard?: string;
}

/** A model's tables in BigQuery and MySQL, whether or not Pulumi made them. It connects on first use; call `close`. */
export class WarehouseClient {
  readonly #model: Model;
  readonly #stores: SqlStores;
  readonly #datastore: StoreSettings["datastore"];
  readonly #options: ConnectOptions;

  /** `settings` is a stack's output `stores`, or an object of that shape. */
  constructor(model: Model, settings: StoreSettings, options: ConnectOptions = {}) {
    this.#model = model;
    this.#datastore = settings.datastore;
    this.#options = options;
    this.#stores = openSqlStores(settings, options.endpoints, options.credentials);
  }

  /** Checks the rows, stages them in every store that has the table, and merges. */
  async load(table: string, rows: AnyIterable<object>, options: LoadOptions = {}): Promise<LoadResult> {
    return loadRows(this.#stores, stagedTable(findTable(this.#model, table)), rows, { ...options, model: this.#model });
  }

  /** Like `load`, for the files, folders, globs and `gs://` paths that `starform load` reads. */
  async loadFiles(table: string, paths: readonly string[], options: LoadFilesOptions = {}): Promise<LoadResult> {
    const inputs = (await locateFiles(paths, this.#options)).map((file) => fileInput(file));
    return loadInputs(this.#stores, stagedTable(findTable(this.#model, table)), inputs, {
      ...options,
      model: this.#model,
    });
  }

  /** Deletes the rows that have these keys or ids. */
  async delete(table: string, rows: AnyIterable<object>, options?: DeleteOptions): Promise<LoadResult> {
    return deleteInputs(
      this.#stores,
      this.#model,
      stagedTable(findTable(this.#model, table)),
      [rowsInput(rows)],
      options,
    );
  }

  /** Like `delete`, for files. */
  async deleteFiles(table: string, paths: readonly string[], options?: DeleteOptions): Promise<LoadResult> {
    const inputs = (await locateFiles(paths, this.#options)).map((file) => fileInput(file));
    return deleteInputs(this.#stores, this.#model, stagedTable(findTable(this.#model, table)), inputs, options);
  }

  /** Leaves no value of the rows that have these keys or ids, in any store. It cannot be undone. */
  erase(table: string, rows: AnyIterable<object>, options?: EraseOptions): Promise<EraseResult> {
    return this.#erase(table, [rowsInput(rows)], options);
  }

  /** Like `erase`, for files. */
  async eraseFiles(table: string, paths: readonly string[], options?: EraseOptions): Promise<EraseResult> {
    const inputs = (await locateFiles(paths, this.#options)).map((file) => fileInput(file));
    return this.#erase(table, inputs, options);
  }

  /** Fills the table by its `source.sql`. */
  async runSql(table: string, options?: RunSqlOptions): Promise<RunSqlResult> {
    return runSql(this.#stores, this.#model, stagedTable(findTable(this.#model, table)), options);
  }

  /** What `starform build` does: loads each table whose `read.file` is in the folder, runs each one's SQL, then runs the checks. */
  async build(folder: string, options?: BuildOptions): Promise<BuildResult> {
    return runBuild(this.#stores, this.#model, await planBuild(this.#model, folder, this.#options), options);
  }

  /** Merges what is staged, in every store that has the table. */
  async merge(table: string, { discard, ...options }: MergeTableOptions = {}): Promise<MergeResult> {
    const staged = stagedTable(findTable(this.#model, table));
    if (discard !== undefined) await discardLoad(this.#stores, staged, discard, waitOptions(options));
    return mergeTable(this.#stores, staged, options);
  }

  /** Carries a dimension's new and changed entities from Datastore to its tables. */
  async sync(dimension: string, options?: SyncOptions): Promise<SyncResult> {
    const client = await this.#openDatastore();
    if (!client) throw new InputError("The settings have no `datastore`.");
    const { syncDimension, syncedDimension } = await import("./sync/index.ts");
    return syncDimension(this.#stores, client, syncedDimension(this.#model, dimension), {
      ...options,
      model: this.#model,
    });
  }

  /** Runs the checks of `starform check`. A check that fails is a result, not an error. */
  check(options?: CheckOptions): Promise<CheckResult[]> {
    return Array.fromAsync(runChecks(this.#stores, this.#model, options));
  }

  /** The table in BigQuery alone. */
  bigquery(name: string): StoreTable {
    return this.#alone("bigquery", name);
  }

  /** The dimension in MySQL alone. */
  mysql(name: string): StoreTable {
    return this.#alone("mysql", name);
  }

  async close(): Promise<void> {
    await closeSqlStores(this.#stores);
  }

  async #erase(name: string, inputs: readonly Input[], options?: EraseOptions): Promise<EraseResult> {
    const table = stagedTable(findTable(this.#model, name));
    const datastore = isIn("datastore", table) ? await this.#openDatastore() : undefined;
    return eraseInputs({ sql: this.#stores, datastore }, this.#model, table, inputs, options);
  }

  /** Datastore's library is imported only here, because it is slow to load and most programs never need it. */
  async #openDatastore(): Promise<DatastoreClient | undefined> {
    if (!this.#datastore) return undefined;
    const { DatastoreClient } = await import("./datastore/client.ts");
    return new DatastoreClient(this.#datastore, this.#options.endpoints, this.#options.credentials);
  }

  #alone(store: keyof SqlStores, name: string): StoreTable {
    const table = findTable(this.#model, name);
    if (!isIn(store, table))
      throw new InputError(
        `${table.table} is ${withArticle(traitsOf(table).role)}, and ${traitsOf(table).list} are in BigQuery only.`,
      );
    if (!this.#stores[store]) throw new InputError(`The settings have no \`${store}\`.`);
    return new StoreTable({ [store]: this.#stores[store] }, this.#model, table);
  }
}
