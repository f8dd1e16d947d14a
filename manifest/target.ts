/** The tables that a pipeline stages rows in: its own, and the dimensions that it gives placeholders. */
import { isMemberFill, keyFills } from "../model/key-fills.ts";
import { hasUnknownRow } from "../model/keys.ts";
import {
  LOAD_COLUMN,
  needsOpColumns,
  OP_FIELDS,
  SEQUENCE_COLUMN,
  STAGED_AT_COLUMN,
  stagingFields,
} from "../model/staging.ts";
import { isIn, isStaged } from "../model/traits.ts";
import type { Model, StagedTable, Table } from "../model/types.ts";
import { commitLoads, commitScript } from "../sql/bigquery/commit.ts";
import { insertInferredMembers } from "../sql/bigquery/inferred-members.ts";
import { createBookkeeping, script } from "../sql/bigquery/ledger.ts";
import { type TableRef, tablePath } from "../sql/bigquery/quote.ts";
import { stagingRef } from "../sql/bigquery/tables.ts";
import * as mysql from "../sql/mysql/quote.ts";
import { type Datasets, stagingName } from "../sql/names.ts";
import { type PipelineField, pipelineField, lookupQueriesOf } from "./intake.ts";
import { mergeSteps, type RunStep, type Stores } from "./steps.ts";

export interface Target {
  readonly staging: TableRef;
  /** Whether its rows may be deletes, placeholders or those of a snapshot. */
  readonly hasOps?: boolean;
  /** Takes the table's columns, the load, the line and the time; with `hasOps`, then the op and the snapshot's time. */
  readonly mysqlInsert?: string;
  readonly commit: string;
  /** Each removes the rows of a load that was refused. BigQuery's takes `@load` and `@staged_at`, and MySQL's the load. */
  readonly withdraw: { readonly bigquery: string; readonly mysql?: string };
}

/** Each takes the parameters of `commitLoads`. `vet` refuses what that would, and commits nothing. */
export type SnapshotScripts = Readonly<Record<"strict" | "allowingDelete", { vet: string; commit: string }>>;

export interface PlaceholderTarget extends Target {
  readonly fields: readonly PipelineField[];
  readonly key: string;
  readonly deletedField?: string;
  /** Has a row if the dimension has one of the keys `@ids_0`. */
  readonly findKeys: string;
  /** Only of a stream, which would use up the dimension's load jobs. It takes the parameters of `insertInferredMembers`. */
  readonly insert?: string;
  readonly merges: readonly RunStep[];
}

export function targetOf(table: StagedTable, { project, datasets, mysql: inMySql }: Stores): Target {
  const staging = stagingRef(table, datasets);
  const hasOps = needsOpColumns(table);
  const left = [SEQUENCE_COLUMN, ...(hasOps ? [] : OP_FIELDS.map(({ name }) => name))];
  const columns = stagingFields(table).filter(({ name }) => !left.includes(name));
  const name = mysql.identifier(stagingName(table.table));
  const values = columns.map(() => "%s").join(", ");
  return {
    staging: { project, ...staging },
    hasOps,
    mysqlInsert: inMySql ? `INSERT INTO ${name} (${mysql.columnList(columns)}) VALUES (${values})` : undefined,
    commit: commitScript(table, datasets),
    withdraw: {
      bigquery: `DELETE FROM ${tablePath(staging)} WHERE ${STAGED_AT_COLUMN} >= @staged_at AND ${LOAD_COLUMN} = @load`,
      mysql: inMySql ? `DELETE FROM ${name} WHERE ${LOAD_COLUMN} = %s` : undefined,
    },
  };
}

export function snapshotScripts(table: StagedTable, datasets: Datasets): SnapshotScripts | undefined {
  const scripts = (allowDelete: boolean): SnapshotScripts["strict"] => ({
    vet: script([
      ...createBookkeeping(table, datasets),
      commitLoads(table, datasets, { allowDelete, validateOnly: true }),
    ]),
    commit: script([...createBookkeeping(table, datasets), commitLoads(table, datasets, { allowDelete })]),
  });
  return table.snapshot ? { strict: scripts(false), allowingDelete: scripts(true) } : undefined;
}

/** The dimensions that a load of the table may have to add rows to. */
export function inferringDimensions(model: Model, table: Table): StagedTable[] {
  const dimensions = keyFills(model, table).flatMap((fill) => (isMemberFill(fill) ? [fill.dimension] : []));
  return [...new Set<Table>(dimensions)].filter(isStaged).filter(hasUnknownRow);
}

/** By table. `hasMySql`: whether the workers can reach MySQL. */
export function placeholderTargets(
  model: Model,
  table: StagedTable,
  settings: Stores,
  hasMySql: boolean,
): Record<string, PlaceholderTarget> {
  const targets = inferringDimensions(model, table).flatMap((dimension) => {
    const stores = { ...settings, mysql: hasMySql && isIn("mysql", dimension) };
    const key = dimension.fields.find(({ name }) => name === dimension.uniqueKey[0]);
    if (!key) return [];
    const target: PlaceholderTarget = {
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
