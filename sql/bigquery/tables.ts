import { canCluster, CLUSTER_COLUMNS } from "../../model/clustering.ts";
import { wantsForeignKeys } from "../../model/foreign-keys.ts";
import { referencesOf } from "../../model/references.ts";
import { tablesOf } from "../../model/tables.ts";
import { isStaged, traitsOf } from "../../model/traits.ts";
import type { Field, Model, Partition, StagedTable, Table, TimeGrain } from "../../model/types.ts";
import { datasetOfList, type Datasets, stagingName, type TablePurpose } from "../names.ts";
import { stagingFields, stagingPartition } from "../../model/staging.ts";
import { type BigQueryField, bigQueryField } from "./fields.ts";
import type { TableRef } from "./quote.ts";

export interface ForeignKey {
  readonly name: string;
  readonly column: string;
  readonly references: TableRef & { readonly column: string };
}

/** One BigQuery table, as it should exist. */
export interface BigQueryTable extends TablePurpose {
  readonly dataset: string;
  readonly table: string;
  readonly description?: string;
  readonly labels: Readonly<Record<string, string>>;
  readonly fields: readonly BigQueryField[];
  readonly timePartitioning?: { readonly type: TimeGrain; readonly field?: string; readonly expirationMs?: number };
  readonly rangePartitioning?: {
    readonly field: string;
    readonly range: { readonly start: number; readonly end: number; readonly interval: number };
  };
  readonly requirePartitionFilter: boolean;
  readonly clustering: readonly string[];
  readonly primaryKey: readonly string[];
  readonly foreignKeys: readonly ForeignKey[];
}

/** This label says that a table is Starform's. Its value is the table's `role`. */
export const ROLE_LABEL = "starform-role";

const MS_PER_DAY = 86_400_000;
const MAX_PRIMARY_KEY_COLUMNS = 16;
const KEY_TYPES = new Set([
  "BIGNUMERIC",
  "BOOLEAN",
  "BYTES",
  "DATE",
  "DATETIME",
  "INTEGER",
  "NUMERIC",
  "STRING",
  "TIMESTAMP",
]);

export function finalRef(table: Table, datasets: Datasets): TableRef {
  return { dataset: datasetOfList(traitsOf(table).list, datasets), table: table.table };
}

export function stagingRef(table: StagedTable, datasets: Datasets): TableRef {
  return { ...finalRef(table, datasets), table: stagingName(table.table) };
}

/** Gives every table of the model, each before those that refer to it. */
export function bigQueryTables(model: Model, datasets: Datasets): BigQueryTable[] {
  return tablesOf(model).flatMap((table) => {
    if (!isStaged(table)) return [finalTable(table, datasets)];
    const foreignKeys = foreignKeysOf(model, table, datasets);
    return [{ ...finalTable(table, datasets), foreignKeys }, stagingTable(table, datasets)];
  });
}

/** Gives the table without its foreign keys, which depend on the rest of the model. */
export function finalTable(table: Table, datasets: Datasets): BigQueryTable {
  const { role } = traitsOf(table);
  return {
    ...finalRef(table, datasets),
    role,
    of: table.table,
    ...(table.description && { description: table.description }),
    labels: { ...table.labels, [ROLE_LABEL]: role },
    fields: table.fields.map(bigQueryField),
    ...partitioning(table.partition),
    clustering: table.cluster,
    primaryKey: primaryKeyOf(table),
    foreignKeys: [],
  };
}

export function stagingTable(table: StagedTable, datasets: Datasets): BigQueryTable {
  return {
    ...stagingRef(table, datasets),
    role: "staging",
    of: table.table,
    description: table.history
      ? `Every version of each row of ${table.table}`
      : `Rows waiting to be merged into ${table.table}`,
    labels: { ...table.labels, [ROLE_LABEL]: "staging" },
    fields: stagingFields(table).map(bigQueryField),
    ...partitioning(stagingPartition(table)),
    clustering: table.history ? clusterableKey(table) : [],
    primaryKey: [],
    foreignKeys: [],
  };
}

/** Gives the key's columns that can be clustered on. Clustering history by them keeps each key's versions together. */
function clusterableKey({ uniqueKey, fields }: Table): string[] {
  return uniqueKey
    .filter((key) => fields.some((field) => field.name === key && canCluster(field)))
    .slice(0, CLUSTER_COLUMNS);
}

function partitioning(
  partition: Partition | undefined,
): Pick<BigQueryTable, "timePartitioning" | "rangePartitioning" | "requirePartitionFilter"> {
  if (!partition) return { requirePartitionFilter: false };
  const { field, requireFilter: requirePartitionFilter } = partition;
  if (partition.kind === "range") {
    const { start, end, interval } = partition;
    return { rangePartitioning: { field, range: { start, end, interval } }, requirePartitionFilter };
  }
  const expiry =
    partition.expireDays === undefined ? {} : { expirationMs: Math.round(partition.expireDays * MS_PER_DAY) };
  return { timePartitioning: { type: partition.by, field, ...expiry }, requirePartitionFilter };
}

/** The declaration is only a hint to the optimiser, so a key that BigQuery cannot declare still works without it. */
function primaryKeyOf(table: Table): readonly string[] {
  const declarable = (field: Field): boolean => !table.uniqueKey.includes(field.name) || KEY_TYPES.has(field.type);
  return table.uniqueKey.length <= MAX_PRIMARY_KEY_COLUMNS && table.fields.every(declarable) ? table.uniqueKey : [];
}

export const foreignKeyName = (column: string): string => `fk_${column}`;

function foreignKeysOf(model: Model, table: Table, datasets: Datasets): ForeignKey[] {
  const declared = wantsForeignKeys(table) ? referencesOf(model, table).filter(({ isDeclared }) => isDeclared) : [];
  return declared.map(({ field, dimension, key }) => ({
    name: foreignKeyName(field.name),
    column: field.name,
    references: { ...finalRef(dimension, datasets), column: key.name },
  }));
}
