/** All that Airflow needs to run a table's SQL. It needs no Dataflow, and has the steps of each commit with their SQL. */
import { commitPlan, type CommitStep } from "../model/commit-plan.ts";
import { loadsDelete } from "../model/deletes.ts";
import { InputError } from "../model/errors.ts";
import { AS_OF_COLUMN, LINE_COLUMN, OP_COLUMN, SEQUENCE_COLUMN, stagingFields } from "../model/staging.ts";
import { tablesOf } from "../model/tables.ts";
import { isIn, isStaged } from "../model/traits.ts";
import type { Model, StagedTable } from "../model/types.ts";
import { mysqlValuesQuery, unstageLoad } from "../sql/bigquery/source/copy.ts";
import { type StageScript, stageOf } from "../sql/bigquery/source/stage.ts";
import { unstageLoads } from "../sql/mysql/merge/clear.ts";
import * as mysql from "../sql/mysql/quote.ts";
import { stagingName } from "../sql/names.ts";
import { dagPart, type DagPart, type ManifestSettings, usesMySql } from "./manifest.ts";
import { partitionScripts } from "./partition.ts";
import { queryOf } from "./sql-query.ts";
import { checkSteps, type MergeStep, mergeSteps, type RunStep, type Stores } from "./steps.ts";
import { standaloneCommit } from "./target.ts";
import { ALLOW_DELETE, DATE, type TemplateParameter } from "./templates.ts";

export interface SqlManifest extends DagPart {
  readonly template: "sql";
  readonly parameters: readonly TemplateParameter[];
  readonly steps: readonly (SqlStep | RunStep)[];
}

interface SqlStep extends Omit<StageScript, "dimensions"> {
  readonly id: string;
  readonly kind: "sql";
  /** It has a slot for `dt`. */
  readonly query: string;
  readonly own: DagLoad;
  /** The loads of inferred members, in the order of the stage's `dimensions`. */
  readonly members: readonly DagLoad[];
}

/**
 * How a load that is staged in BigQuery reaches its table. Each of BigQuery's scripts is given the parameters of
 * `commitLoads` and of `PartitionScripts`.
 */
interface DagLoad {
  readonly table: string;
  readonly steps: readonly (CommitStep & StepScripts)[];
  /** In MySQL's statement, `%s` stands for the load. */
  readonly withdraw: { readonly bigquery: string; readonly mysql?: string };
}

interface StepScripts {
  /** The script for BigQuery. In a copy to MySQL, it gives the rows. */
  readonly sql?: string;
  /** It replaces a snapshot's `sql` in a run that may delete most of the table. */
  readonly sqlAllowingDelete?: string;
  /** The statement for MySQL. It takes a row of `sql`, and then that row's number. */
  readonly insert?: string;
  readonly merges?: readonly MergeStep[];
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
  const step: SqlStep = {
    id: "run_sql",
    kind: "sql",
    query,
    ...stage,
    own: dagLoad(table, storesOf(table), "rows"),
    members: dimensions.map((dimension) => dagLoad(dimension, storesOf(dimension), "inferred members")),
  };
  return {
    ...dagPart(model, table, { ...settings, mysql: access }),
    template: "sql",
    parameters: table.snapshot ? [DATE, ALLOW_DELETE] : [DATE],
    steps: [step, ...checkSteps(model, table, storesOf(table))],
  };
}

function dagLoad(table: StagedTable, stores: Stores, content: "rows" | "inferred members"): DagLoad {
  const { datasets } = stores;
  const isSnapshot = content === "rows" && table.snapshot === true;
  const partition = content === "rows" ? partitionScripts(table, datasets) : undefined;
  const commits = (validateOnly: boolean): StepScripts => {
    const sql = (allowDelete: boolean): string =>
      standaloneCommit(table, datasets, { isSnapshot, validateOnly, allowDelete });
    return { sql: sql(false), sqlAllowingDelete: isSnapshot ? sql(true) : undefined };
  };
  const scripts: Partial<Record<CommitStep["action"], () => StepScripts>> = {
    validate: () => commits(true),
    copyToMySql: () => copyScripts(table, stores, content === "inferred members" || loadsDelete(table)),
    commit: () => commits(false),
    merge: () => ({ merges: mergeSteps(table, stores) }),
    replacePartition: () => ({ sql: partition?.replace }),
  };
  const plan = commitPlan({ ending: partition ? "replacePartition" : "merge", isSnapshot, needsCopy: stores.mysql });
  return {
    table: table.table,
    steps: plan.map((step) => ({ ...step, ...scripts[step.action]?.() })),
    withdraw: {
      bigquery: partition?.clear ?? unstageLoad(table, datasets),
      mysql: stores.mysql ? unstageLoads(table, ["%s"]) : undefined,
    },
  };
}

function copyScripts(table: StagedTable, { datasets }: Stores, usesOpColumns: boolean): StepScripts {
  const leftOut = [LINE_COLUMN, SEQUENCE_COLUMN, ...(usesOpColumns ? [] : [OP_COLUMN, AS_OF_COLUMN])];
  const fields = stagingFields(table).filter(({ name }) => !leftOut.includes(name));
  const columns = [...fields, { name: LINE_COLUMN }];
  const values = columns.map(() => "%s").join(", ");
  return {
    sql: mysqlValuesQuery(table, datasets, fields),
    insert: `INSERT INTO ${mysql.identifier(stagingName(table.table))} (${mysql.columnList(columns)}) VALUES (${values})`,
  };
}
