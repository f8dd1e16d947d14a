import { wideName } from "../../model/companions.ts";
import { tablesOf } from "../../model/tables.ts";
import { isStaged, traitsOf } from "../../model/traits.ts";
import type { Model, StagedTable, Table } from "../../model/types.ts";
import type { Datasets } from "../names.ts";
import type { TableRef } from "./quote.ts";
import { finalRef, stagingRef } from "./tables.ts";
import { latestVersions, versionsAt, versionsWithRanges } from "./versions.ts";
import { wideQuery } from "./wide.ts";

interface Definition {
  readonly dataset: string;
  readonly name: string;
  /** The model's table that it presents. */
  readonly of: string;
  readonly description: string;
  readonly query: string;
  /** The tables that must exist first. No view reads another. */
  readonly reads: readonly TableRef[];
}

export interface View extends Definition {
  readonly kind: "view";
}

export interface TableFunction extends Definition {
  readonly kind: "function";
  /** `type` is a `typeKind` of BigQuery's API. */
  readonly arguments: readonly { readonly name: string; readonly type: string }[];
}

export type BigQueryView = View | TableFunction;

/**
 * Gives every view and table function of the model. Each lists its columns, so that its text changes when its table
 * does.
 */
export function bigQueryViews(model: Model, project: string, datasets: Datasets): BigQueryView[] {
  return tablesOf(model).flatMap((table) => viewsOf(model, table, project, datasets));
}

export function viewsOf(model: Model, table: Table, project: string, datasets: Datasets): BigQueryView[] {
  return [
    ...(traitsOf(table).isCentre ? [wideView(model, table, project, datasets)] : []),
    ...(isStaged(table) && table.history ? historyViews(table, project, datasets) : []),
  ];
}

function wideView(model: Model, fact: Table, project: string, datasets: Datasets): View {
  return {
    kind: "view",
    dataset: finalRef(fact, datasets).dataset,
    name: wideName(fact.table),
    of: fact.table,
    description: `Each row of ${fact.table} with the columns of its dimensions`,
    ...wideQuery(model, fact, project, datasets),
  };
}

function historyViews(table: StagedTable, project: string, datasets: Datasets): BigQueryView[] {
  const versionField = table.fields.find(({ name }) => name === table.versionField);
  if (!versionField) return [];
  const staging = stagingRef(table, datasets);
  const versions = { project, ...staging };
  // A column would hide an argument of the same name.
  let argument = "ts";
  while (table.fields.some(({ name }) => name.toLowerCase() === argument)) argument += "_";

  const shared = { dataset: staging.dataset, of: table.table, reads: [staging] };
  return [
    {
      ...shared,
      kind: "view",
      name: `${table.table}_latest`,
      description: `The newest version of each row of ${table.table}, streamed ones included`,
      query: latestVersions(table, versions),
    },
    {
      ...shared,
      kind: "view",
      name: `${table.table}_history`,
      description: `Every version of each row of ${table.table}, valid from valid_from until just before valid_to`,
      query: versionsWithRanges(table, versions),
    },
    {
      ...shared,
      kind: "function",
      name: `${table.table}_as_of`,
      description: `The rows of ${table.table} as they were at ${argument}`,
      arguments: [{ name: argument, type: versionField.type === "INTEGER" ? "INT64" : versionField.type }],
      query: versionsAt(table, versions, argument),
    },
  ];
}
