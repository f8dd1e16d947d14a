/** What the program and the provider of `LiveSettings` share. The program must not load the provider's clients. */
import type { LiveSpellings } from "../../sql/bigquery/live-spelling.ts";
import type { Api } from "../../stores/bigquery/rest.ts";

/** What schema.yaml cannot say, of the settings that the API and Google's provider name alike. */
export const DATASET_SETTINGS = [
  "description",
  "friendlyName",
  "resourceTags",
  "defaultCollation",
  "defaultEncryptionConfiguration",
  "maxTimeTravelHours",
  "storageBillingModel",
  "isCaseInsensitive",
  "externalCatalogDatasetOptions",
] as const;
export const TABLE_SETTINGS = ["friendlyName", "resourceTags", "maxStaleness"] as const;

type DatasetSettings = Pick<Api.IDataset, (typeof DATASET_SETTINGS)[number]>;
type TableSettings = Pick<Api.ITable, (typeof TABLE_SETTINGS)[number]> & { readonly columns?: LiveSpellings };

/** Each map is by `keyOf`. */
export interface FoundSettings {
  readonly datasets?: Record<string, DatasetSettings>;
  readonly tables?: Record<string, TableSettings>;
}

export interface DatasetOrTable {
  readonly project: string;
  readonly dataset: string;
  /** Absent for the dataset itself. */
  readonly table?: string;
}

export const keyOf = ({ project, dataset, table }: DatasetOrTable): string =>
  table === undefined ? `${project}:${dataset}` : `${project}:${dataset}.${table}`;
