/** All that Airflow needs to run a table's SQL. It takes the steps of stores/load/sql.ts, with no Dataflow. */
import { loadsDelete } from "../model/deletes.ts";
import { InputError } from "../model/errors.ts";
import { AS_OF_COLUMN, LINE_COLUMN, OP_COLUMN, SEQUENCE_COLUMN, stagingFields } from "../model/staging.ts";
import { tablesOf } from "../model/tables.ts";
import { isIn, isStaged } from "../model/traits.ts";
import type { Model, StagedTable } from "../model/types.ts";
import { commitLoads, type CommitOptions } from "../sql/bigquery/commit.ts";
import { createBookkeeping, script } from "../sql/bigquery/ledger.ts";
import { mysqlValuesQuery, unstageLoad } from "../sql/bigquery/source/copy.ts";
import { type Stage, stageOf } from "../sql/bigquery/source/stage.ts";
import { unstageLoads } from "../sql/mysql/merge/clear.ts";
import * as mysql from "../sql/mysql/quote.ts";
import { stagingName } from "../sql/names.ts";
import { dagPart, type DagPart, type ManifestSettings, usesMySql } from "./manifest.ts";
import { type PartitionScripts, partitionScripts } from "./partition.ts";
import { queryOf } from "./sql-query.ts";
import { checkSteps, mergeSteps, type RunStep, type Stores } from "./steps.ts";
import { ALLOW_DELETE, DATE, type TemplateParameter } from "./templates.ts";

export interface SqlManifest extends DagPart {
  readonly template: "sql";
  readonly parameters: readonly TemplateParameter[];
  readonly steps: readonly (SqlStep | RunStep)[];
}

interface SqlStep extends Omit<Stage, "dimensions"> {
  readonly id: string;
  readonly kind: "sql";
  /** With a slot for `dt`. */
  readonly query: string;
  readonly own: Target;
  /** In the order of the stage's `dimensions`. */
  readonly placeholders: readonly Target[];
  /** Of a snapshot, by whether it may delete most of the table: its commit, and a script that only refuses what that would. */
  readonly snapshot?: Readonly<Record<"careful" | "allowDelete", { readonly commit: string; readonly vet: string }>>;
  /** Instead of a commit and a merge. */
  readonly partition?: PartitionScripts;
}

/** How a load that is staged in BigQuery reaches its table. */
interface Target {
  readonly table: string;
  /** Takes the parameters of `commitLoads`. */
  readonly commit: string;
  readonly merges: readonly RunStep[];
  /** Takes `@load` and `@staged_at`. */
  readonly unstage: string;
  /** `insert` takes a row of `query`, then its number. `unstage` takes the load. */
  readonly mysql?: { readonly query: string; readonly insert: string; readonly unstage: string };
}

/** The tables whose SQL gets a DAG. */
export const scheduledSqlTables = (model: Model): StagedTable[] =>
  tablesOf(model)
    .filter(isStaged)
    .filter(({ source }) => source?.kind === "sql" && source.schedule !== undefined);

export function sqlManifestOf(
  model: Model,
  table: StagedTable,
  settings: Pick<ManifestSettings, "bigquery" | "mysql">,
): SqlManifest {
  const { source } = table;
  if (source?.kind !== "sql") throw new InputError(`${table.table} has no SQL.`);
  const { project, datasets } = settings.bigquery;
  const access = usesMySql(model, table) ? settings.mysql : undefined;
  const storesOf = (held: StagedTable): Stores => ({
    project,
    datasets,
    mysql: access !== undefined && isIn("mysql", held),
  });
  const query = queryOf(model, source, settings.bigquery);
  const { dimensions, ...stage } = stageOf(model, table, query, datasets, access !== undefined);
  const commits = (allowDelete: boolean): { commit: string; vet: string } => ({
    commit: commitOf(table, storesOf(table), { allowDelete }),
    vet: commitOf(table, storesOf(table), { allowDelete, validateOnly: true }),
  });
  const step: SqlStep = {
    ...{ id: "run_sql", kind: "sql", query, ...stage },
    own: targetOf(table, storesOf(table), { usesOpColumns: loadsDelete(table), isSnapshot: table.snapshot === true }),
    placeholders: dimensions.map((dimension) =>
      targetOf(dimension, storesOf(dimension), { usesOpColumns: true, isSnapshot: false }),
    ),
    snapshot: table.snapshot ? { careful: commits(false), allowDelete: commits(true) } : undefined,
    partition: partitionScripts(table, datasets),
  };
  return {
    ...dagPart(model, table, { ...settings, mysql: access }),
    template: "sql",
    parameters: table.snapshot ? [DATE, ALLOW_DELETE] : [DATE],
    steps: [step, ...checkSteps(model, table, storesOf(table))],
  };
}

const commitOf = (table: StagedTable, { datasets }: Stores, options: CommitOptions): string =>
  script([...createBookkeeping(table, datasets), commitLoads(table, datasets, options)]);

function targetOf(table: StagedTable, stores: Stores, load: { usesOpColumns: boolean; isSnapshot: boolean }): Target {
  const { datasets } = stores;
  const leftOut = [LINE_COLUMN, SEQUENCE_COLUMN, ...(load.usesOpColumns ? [] : [OP_COLUMN, AS_OF_COLUMN])];
  const fields = stagingFields(table).filter(({ name }) => !leftOut.includes(name));
  const columns = [...fields, { name: LINE_COLUMN }];
  return {
    table: table.table,
    commit: commitOf(table, stores, load),
    merges: mergeSteps(table, stores),
    unstage: unstageLoad(table, datasets),
    ...(stores.mysql && {
      mysql: {
        query: mysqlValuesQuery(table, datasets, fields),
        insert: `INSERT INTO ${mysql.identifier(stagingName(table.table))} (${mysql.columnList(columns)}) VALUES (${columns.map(() => "%s").join(", ")})`,
        unstage: unstageLoads(table, ["%s"]),
      },
    }),
  };
}
