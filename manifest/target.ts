/** The tables that a pipeline stages rows in: its own, and the dimensions that it gives inferred members. */
import { isMemberFill, keyFills } from "../model/key-fills.ts";
import { hasUnknownRow } from "../model/keys.ts";
import { LEDGER_TABLE, LOAD_COLUMN, needsOpColumns, STAGED_AT_COLUMN } from "../model/staging.ts";
import { isIn, isStaged } from "../model/traits.ts";
import type { Model, StagedTable, Table } from "../model/types.ts";
import { commitLoads, type CommitOptions, commitScript } from "../sql/bigquery/commit.ts";
import { insertInferredMembers } from "../sql/bigquery/inferred-members.ts";
import { createBookkeeping, script } from "../sql/bigquery/ledger.ts";
import { type TableRef, tablePath } from "../sql/bigquery/quote.ts";
import { stagingRef } from "../sql/bigquery/tables.ts";
import * as mysql from "../sql/mysql/quote.ts";
import type { Datasets } from "../sql/names.ts";
import { lookupQueriesOf, type PipelineField, pipelineField } from "./intake.ts";
import { type MergeStep, mergeSteps, type Stores } from "./steps.ts";

export interface Target {
  readonly staging: TableRef;
  /** Whether its rows may be deletes, inferred members or those of a snapshot. */
  readonly usesOpColumns: boolean;
  /** Whether its rows go to MySQL too, where staging has the same name. */
  readonly inMySql: boolean;
  /** It takes the parameters of `commitScript`. */
  readonly commit: string;
  readonly withdraw: Withdrawal;
}

/** How the rows of a load are taken out of staging again. */
export interface Withdrawal {
  /** It takes `@load`, and has a row if the ledger has that load, whose rows must then stay. */
  readonly isCommitted: string;
  /** It takes `@load` and `@staged_at`. */
  readonly bigquery: string;
  /** `%s` stands for the load. */
  readonly mysql?: string;
}

/** Each script takes the parameters of `commitLoads`. */
export type SnapshotScripts = Readonly<Record<"strict" | "allowingDelete", Record<"validate" | "commit", string>>>;

/** A dimension that takes inferred members. */
export interface MemberTarget extends Target {
  readonly fields: readonly PipelineField[];
  readonly key: string;
  readonly deletedField?: string;
  /** It has a row if the dimension has one of the keys `@ids_0`. */
  readonly findKeys: string;
  /** A stream would use up the dimension's load jobs, so it stages members with this `insertInferredMembers` instead. */
  readonly insert?: string;
  readonly merges: readonly MergeStep[];
}

export function targetOf(table: StagedTable, { project, datasets, mysql: inMySql }: Stores): Target {
  const staging = stagingRef(table, datasets);
  return {
    staging: { project, ...staging },
    usesOpColumns: needsOpColumns(table),
    inMySql,
    commit: commitScript(table, datasets),
    withdraw: withdrawalFrom(staging, inMySql),
  };
}

export function withdrawalFrom({ dataset, table }: TableRef, inMySql: boolean): Withdrawal {
  return {
    isCommitted: `SELECT load_id FROM ${tablePath({ dataset, table: LEDGER_TABLE })} WHERE load_id = @load LIMIT 1`,
    bigquery: `DELETE FROM ${tablePath({ dataset, table })} WHERE ${STAGED_AT_COLUMN} >= @staged_at AND ${LOAD_COLUMN} = @load`,
    mysql: inMySql ? `DELETE FROM ${mysql.identifier(table)} WHERE ${LOAD_COLUMN} = %s` : undefined,
  };
}

/** `commitLoads`, for a caller that cannot tell whether the ledger exists yet. */
export const standaloneCommit = (table: StagedTable, datasets: Datasets, options: CommitOptions): string =>
  script([...createBookkeeping(table, datasets), commitLoads(table, datasets, options)]);

export function snapshotScripts(table: StagedTable, datasets: Datasets): SnapshotScripts | undefined {
  const scripts = (allowDelete: boolean): SnapshotScripts["strict"] => ({
    validate: standaloneCommit(table, datasets, { allowDelete, validateOnly: true }),
    commit: standaloneCommit(table, datasets, { allowDelete }),
  });
  return table.snapshot ? { strict: scripts(false), allowingDelete: scripts(true) } : undefined;
}

/** The dimensions that a load of the table may have to add rows to. */
export function inferringDimensions(model: Model, table: Table): StagedTable[] {
  const dimensions = keyFills(model, table).flatMap((fill) => (isMemberFill(fill) ? [fill.dimension] : []));
  return [...new Set<Table>(dimensions)].filter(isStaged).filter(hasUnknownRow);
}

/** The result is keyed by the dimensions' tables. `reachesMySql` says whether the workers can reach MySQL. */
export function memberTargets(
  model: Model,
  table: StagedTable,
  settings: Stores,
  reachesMySql: boolean,
): Record<string, MemberTarget> {
  const targets = inferringDimensions(model, table).flatMap((dimension) => {
    const stores = { ...settings, mysql: reachesMySql && isIn("mysql", dimension) };
    const key = dimension.fields.find(({ name }) => name === dimension.uniqueKey[0]);
    if (!key) return [];
    const target: MemberTarget = {
      ...targetOf(dimension, stores),
      fields: dimension.fields.map(pipelineField),
      key: key.name,
      deletedField: dimension.deletedField,
      findKeys: lookupQueriesOf({ table: dimension, found: key, by: [key] }, stores).filtered,
      insert: table.source?.kind === "topic" ? insertInferredMembers(dimension, settings.datasets) : undefined,
      merges: mergeSteps(dimension, stores),
    };
    return [[dimension.table, target] as const];
  });
  return Object.fromEntries(targets);
}
