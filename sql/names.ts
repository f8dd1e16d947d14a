/** The names of everything in the stores. Users' data lives under them, so none may ever change. */

import { createHash } from "node:crypto";
import { MYSQL_NAME_LENGTH } from "../model/mysql-types.ts";
import { type ByList, byList, type ListName, listsIn, STANDING_LISTS, type Traits } from "../model/traits.ts";
import type { Model } from "../model/types.ts";
import type { TableRef } from "./bigquery/quote.ts";

/** What a store's table is for. */
export interface TablePurpose {
  readonly role: Traits["role"] | "staging";
  /** The model's table that it holds or stages. */
  readonly of: string;
}

/** This prefix begins the names of Starform's bookkeeping, backups and scratch tables. */
export const OWN_PREFIX = "_starform_";

export const stagingName = (table: string): string => `${table}_staging`;

export const BACKUP_PREFIX = "_starform_snapshot_";

export const backupOf = (id: string, { dataset, table }: TableRef): TableRef => ({
  dataset,
  table: `${BACKUP_PREFIX}${id}_${table}`,
});

export function mysqlBackupOf(id: string, table: string): string {
  const name = `${BACKUP_PREFIX}${id}_${table}`;
  if (name.length <= MYSQL_NAME_LENGTH) return name;
  const hash = createHash("sha256").update(table).digest("hex").slice(0, 8);
  return name.slice(0, MYSQL_NAME_LENGTH - hash.length) + hash;
}

/** Gives the id of the migration that took this backup, or nothing if the table is no backup. */
export const backupIdOf = (name: string): string | undefined =>
  new RegExp(`^${BACKUP_PREFIX}(\\d+_\\d+)_`).exec(name)?.[1];

/** The BigQuery dataset of each list. Two lists may share one. */
export type Datasets = ByList<string>;

/** Gives the datasets' default names. With a model, it also names those of the optional lists that the model uses. */
export function datasetNames(prefix?: string, model?: Model): Datasets {
  return byList(model ? listsIn(model) : STANDING_LISTS, (list) => (prefix ? `${prefix}_${list}` : list));
}

/**
 * If the settings do not name a list's dataset, because it is not deployed yet, its name is derived from that of the
 * facts.
 */
export const datasetOfList = (list: ListName, datasets: Datasets): string =>
  datasets[list] ?? `${/^(.*_|)facts$/.exec(datasets.facts)?.[1] ?? `${datasets.facts}_`}${list}`;

/** Gives each dataset once, since two lists may share one. */
export const distinctDatasets = (datasets: Datasets): string[] => [
  ...new Set(listsIn(datasets).map((list) => datasetOfList(list, datasets))),
];

/** Gives the name by which messages and maps know a table of BigQuery. */
export const pathOf = ({ dataset, table }: TableRef): string => `${dataset}.${table}`;
