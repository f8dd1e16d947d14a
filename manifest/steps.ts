import type { Check, Model, StagedTable } from "../model/types.ts";
import { mergedLoadsQuery } from "../sql/bigquery/ledger.ts";
import { mergeScript } from "../sql/bigquery/merge/index.ts";
import { assertScript, bigQueryChecks, mysqlChecks, sampleScript, USUAL_SAMPLES } from "../sql/checks.ts";
import { mergeStatements, type MySqlMerge } from "../sql/mysql/merge/index.ts";
import type { Datasets } from "../sql/names.ts";
import { NO_LOAD } from "../model/staging.ts";

/** Merges a table's committed loads in one store. */
export type MergeStep = { readonly id: string } & (
  | { readonly kind: "bigquery"; readonly sql: string }
  | (MySqlMerge & {
      readonly kind: "mysql";
      /** A query for BigQuery. Its one cell must be in `@starform_loads` when the statements run. */
      readonly loadsQuery: string;
    })
);

/** One step of a run. None has a parameter, and each is safe to repeat. The id suits an Airflow task. */
export type RunStep = { readonly id: string } & (
  | { readonly kind: "launch" }
  | MergeStep
  | (Omit<Check, "table"> & {
      readonly kind: "check";
      /** For BigQuery: the check as a script that fails. It reads what was merged since it last passed, if it can. */
      readonly assertion?: string;
      /** The same as a script that gives some of the offending rows, where that reads less than `sql`. */
      readonly sample?: string;
    })
);

export interface Stores {
  readonly project: string;
  readonly datasets: Datasets;
  /** Whether the table is in MySQL too. */
  readonly mysql: boolean;
}

const LONGEST_CHECK_NAME = 100;

export const LAUNCH_STEP: RunStep = { id: "launch", kind: "launch" };

/** Each merge also clears from staging what it has merged, in the same transaction. */
export function mergeSteps(table: StagedTable, { datasets, mysql }: Stores): MergeStep[] {
  const inBigQuery: MergeStep = { id: "merge_bigquery", kind: "bigquery", sql: mergeScript(table, datasets) };
  if (!mysql) return [inBigQuery];
  // MySQL passes over the loads that it has merged, so it can be given them all.
  const loadsQuery = mergedLoadsQuery(table, datasets, NO_LOAD);
  return [inBigQuery, { id: "merge_mysql", kind: "mysql", loadsQuery, ...mergeStatements(table) }];
}

export function checkSteps(model: Model, table: StagedTable, { project, datasets, mysql }: Stores): RunStep[] {
  const checks = [...bigQueryChecks(model, project, datasets), ...(mysql ? mysqlChecks(model) : [])];
  const taken = new Set<string>();
  return checks
    .filter((check) => check.table === table.table)
    .map((check) => {
      const { name, store, sql, recent } = check;
      const words = name.slice(0, LONGEST_CHECK_NAME).match(/[A-Za-z0-9]+/g) ?? [];
      const stem = ["check", ...words, ...(store === "mysql" ? [store] : [])].join("_").toLowerCase();
      let id = stem;
      for (let count = 2; taken.has(id); count++) id = `${stem}_${count}`;
      taken.add(id);
      return {
        id,
        kind: "check",
        store,
        name,
        sql,
        ...(store === "bigquery" && { assertion: assertScript(check) }),
        ...(recent && { sample: sampleScript(recent, USUAL_SAMPLES) }),
      };
    });
}
