/**
 * The steps of a migration. They are plain JSON, which the journal stores. A killed run repeats its last step, so each
 * must be safe to run twice in a row.
 */
import type { GeneratedDimension, StagedTable } from "../model/types.ts";
import { createTable, renameTable } from "../sql/bigquery/ddl.ts";
import type { TableRef } from "../sql/bigquery/quote.ts";
import { insertSelected } from "../sql/bigquery/reshape.ts";
import type { BigQueryTable } from "../sql/bigquery/tables.ts";
import { addColumn, alterTable } from "../sql/mysql/alter.ts";
import { createTable as createInMySql } from "../sql/mysql/ddl.ts";
import { identifier } from "../sql/mysql/quote.ts";
import type { MySqlReshape } from "../sql/mysql/reshape.ts";
import type { MySqlTable } from "../sql/mysql/tables.ts";
import type { Statement } from "./change.ts";

export interface RebuildStep {
  readonly kind: "rebuild";
  /** The table as it will be, but still under its old name. */
  readonly table: BigQueryTable;
  /**
   * The query that reads the rows in their new shape. `selectAside` is the same query of the table once it is set
   * aside.
   */
  readonly select: string;
  readonly selectAside: string;
  /** The columns that the table had when this was planned. */
  readonly columns: readonly string[];
}

export interface AlterMySqlStep {
  readonly kind: "alter-mysql";
  readonly table: string;
  readonly reshape: MySqlReshape;
}

export interface ReseedStep {
  readonly kind: "reseed";
  readonly previous?: GeneratedDimension;
  readonly dimension: GeneratedDimension;
  readonly bigquery?: TableRef;
  readonly mysql?: string;
}

export interface VacateStep {
  readonly kind: "vacate";
  /** The journal stores these lists with no roles, so their order counts: the final table, and then staging. */
  readonly entries: readonly { name: string; bigquery: readonly TableRef[]; mysql: readonly string[] }[];
}

export interface CreateStep {
  readonly kind: "create-bigquery";
  readonly table: BigQueryTable;
  /** The table that this one replaces, from which it takes the settings that schema.yaml cannot say. */
  readonly like?: TableRef;
}

/** Identifies a table's loads in the ledger. The kind decides which dataset's ledger has them. */
export interface LedgerKey {
  readonly kind: StagedTable["kind"];
  readonly table: string;
}

export type MigrationStep = { readonly summary: string } & (
  | { readonly kind: "bigquery" | "mysql"; readonly sql: string }
  | RebuildStep
  | AlterMySqlStep
  | ReseedStep
  | VacateStep
  | CreateStep
  | { readonly kind: "create-mysql"; readonly table: MySqlTable }
  /**
   * Finalises a table: makes the safe changes that are left, and replaces the token that `alter-mysql` wrote in its
   * comment.
   */
  | { readonly kind: "settle-mysql"; readonly table: MySqlTable }
  | { readonly kind: "rename-mysql" | "copy-mysql"; readonly from: string; readonly to: string }
  | { readonly kind: "rename-loads"; readonly from: LedgerKey; readonly to: string }
  | { readonly kind: "forget-loads"; readonly of: LedgerKey }
);

/** A rebuild fills the table at `copyOf`, renames the original to `asideOf`, and gives the copy the original's name. */
export const copyOf = ({ dataset, table }: TableRef): TableRef => ({ dataset, table: `_starform_new_${table}` });
export const asideOf = ({ dataset, table }: TableRef): TableRef => ({ dataset, table: `_starform_old_${table}` });

export const renameInMySql = (from: string, to: string): string =>
  `RENAME TABLE ${identifier(from)} TO ${identifier(to)}`;

/** Gives a step's SQL, to show in a plan. It leaves out the checks and the bookkeeping. */
export function statementsOf(step: MigrationStep): Statement[] {
  const inStore = (store: Statement["store"], statements: readonly string[]): Statement[] =>
    statements.map((sql) => ({ store, sql }));
  switch (step.kind) {
    case "bigquery":
    case "mysql":
      return inStore(step.kind, [step.sql]);
    case "rebuild": {
      const { table, select } = step;
      return inStore("bigquery", [
        createTable({ ...table, ...copyOf(table) }),
        insertSelected(copyOf(table), table.fields, select),
        renameTable(table, asideOf(table).table),
        renameTable(copyOf(table), table.table),
      ]);
    }
    case "alter-mysql": {
      const { scratch, updates, clauses } = step.reshape;
      const alter = (list: readonly string[]): string[] => (list.length > 0 ? [alterTable(step.table, list)] : []);
      return inStore("mysql", [...alter(scratch.map(addColumn)), ...updates, ...alter(clauses)]);
    }
    case "create-bigquery":
      return inStore("bigquery", [createTable(step.table)]);
    case "create-mysql":
      return inStore("mysql", [createInMySql(step.table)]);
    case "rename-mysql":
      return inStore("mysql", [renameInMySql(step.from, step.to)]);
    default:
      return [];
  }
}
