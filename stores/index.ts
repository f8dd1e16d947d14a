/** `starform/stores`: what fills a warehouse. It loads no Pulumi. */
export { InputError, RefusedError, ServiceError, StarformError, UsageError } from "../model/errors.ts";
export type { RowProblem } from "../rows/values/index.ts";
export { datasetNames } from "../sql/names.ts";
export type { BuildOptions, BuildResult, BuiltTable } from "./build.ts";
export type { RunSqlOptions, RunSqlResult } from "./load/sql.ts";
export type { CheckOptions, CheckResult } from "./check/index.ts";
export type { Credentials } from "./credentials.ts";
export {
  type CallOptions,
  createDatasetManager,
  type DatasetManager,
  type DatasetManagerOptions,
  type DryRun,
  type WriteOptions,
} from "./dataset-manager/manager.ts";
export type { Copy } from "./erasure.ts";
export type { EraseOptions, EraseResult, Referrer } from "./erase/index.ts";
export type { DeleteOptions } from "./load/delete.ts";
export type { LoadOptions, LoadResult } from "./load/index.ts";
export { BadRowsError, type RejectedRow } from "../rows/bad-rows.ts";
export type { MergeOptions, MergeResult } from "./merge.ts";
export type { Endpoints, StoreSettings } from "./settings.ts";
export type { BadEntity, SyncOptions, SyncResult } from "./sync/index.ts";
export type { StoreTable, TableLoadOptions } from "./store-table.ts";
export {
  type ConnectOptions,
  type LoadFilesOptions,
  type MergeTableOptions,
  WarehouseClient,
} from "./warehouse-client.ts";
