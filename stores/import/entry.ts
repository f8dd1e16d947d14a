/** Describes a live BigQuery table as an entry of schema.yaml. Nothing here reaches a store. */
import { type ListName, ROLES } from "../../model/traits.ts";
import type { Api } from "../bigquery/rest.ts";

export type ImportedEntry = Readonly<Record<string, unknown>>;

const MS_PER_DAY = 86_400_000;

const primaryKeyOf = (table: Api.ITable): string[] => table.tableConstraints?.primaryKey?.columns ?? [];
const nameOf = (table: Api.ITable): string => table.tableReference?.tableId ?? "";
const numberOf = (text: string | undefined): number | undefined => (text === undefined ? undefined : Number(text));

/** Why schema.yaml cannot describe the table without changing it, if it cannot. */
export function obstacleOf(table: Api.ITable): string | undefined {
  if (table.type !== "TABLE") return `it is a ${table.type?.toLowerCase().replace("_", " ")}`;
  if (table.expirationTime) return "it is set to expire. Remove its expiration time to import it";
  if (table.timePartitioning && !table.timePartitioning.field)
    return "it is partitioned by ingestion time, not by a column";
  const expiry = numberOf(table.timePartitioning?.expirationMs) ?? 0;
  return expiry % MS_PER_DAY === 0 ? undefined : "its partitions expire after a time that is not whole days";
}

/** Which of the `lists` that share the table's dataset it belongs in. */
export function listOfTable(table: Api.ITable, lists: readonly ListName[]): ListName | undefined {
  const labelled = lists.find((list) => ROLES[list] === table.labels?.["starform-role"]);
  return labelled ?? lists.find((list) => list !== "dimensions" || looksLikeDimension(table)) ?? lists[0];
}

function looksLikeDimension(table: Api.ITable): boolean {
  if (/^(fact|fct|f)_|_facts?$/i.test(nameOf(table))) return false;
  const isPartitioned = Boolean(table.timePartitioning ?? table.rangePartitioning);
  return (
    /^(dim|d)_|_dim$/i.test(nameOf(table)) ||
    (primaryKeyOf(table).length === 1 && !isPartitioned && !table.tableConstraints?.foreignKeys?.length)
  );
}

/** Maps each column that has a declared foreign key to the dimension that the key leads to. */
function referencesOf(
  table: Api.ITable,
  dimensions: readonly Api.ITable[],
): Map<string | undefined, string | undefined> {
  return new Map(
    table.tableConstraints?.foreignKeys?.flatMap(
      ({ referencedTable: target, columnReferences: [pair, ...more] = [] }) => {
        const isKnown = dimensions.some(
          ({ tableReference: ref }) => ref?.datasetId === target?.datasetId && ref?.tableId === target?.tableId,
        );
        return isKnown && more.length === 0 ? [[pair?.referencingColumn, target?.tableId] as const] : [];
      },
    ),
  );
}

/** Keys are taken only from what the table declares: a guessed key would merge rows that are not the same. */
function dimensionEntry(table: Api.ITable, dimensions: readonly Api.ITable[]): ImportedEntry {
  const references = referencesOf(table, dimensions);
  const key = primaryKeyOf(table);
  return {
    name: nameOf(table).replace(/(?:^|_)([a-z])/g, (_match, letter: string) => letter.toUpperCase()),
    key: nameOf(table),
    key_field: key.length === 1 ? key[0] : undefined,
    id_fields: key.length > 1 ? key : undefined,
    ...about(table),
    partition: partitionOf(table),
    cluster: table.clustering?.fields,
    schema: table.schema?.fields?.map((field) => fieldEntry(field, references.get(field.name))),
  };
}

/**
 * `partition` and `cluster` are always written, because their defaults could differ from the table and cause a rebuild.
 */
function factEntry(table: Api.ITable, dimensions: readonly Api.ITable[]): ImportedEntry {
  const key = primaryKeyOf(table);
  const references = referencesOf(table, dimensions);
  // With `foreign_keys` on, a reference inferred from a column's name would be declared to BigQuery, although the table
  // never declared it. Such columns get `references: false`.
  const dimensionKeys = new Set(references.size > 0 ? dimensions.flatMap(primaryKeyOf) : []);
  return {
    name: nameOf(table),
    unique_key: key.length > 0 ? key : undefined,
    ...about(table),
    partition: partitionOf(table) ?? false,
    cluster: table.clustering?.fields ?? false,
    foreign_keys: references.size > 0 || undefined,
    schema: table.schema?.fields?.map((field) =>
      fieldEntry(field, references.get(field.name) ?? (dimensionKeys.has(field.name ?? "") ? false : undefined)),
    ),
  };
}

function inputEntry(table: Api.ITable): ImportedEntry {
  const { partition, cluster, ...entry } = factEntry(table, []);
  return { ...entry, partition: partition || undefined, cluster: cluster || undefined };
}

export const ENTRY_OF: Readonly<Record<ListName, typeof factEntry>> = {
  dimensions: dimensionEntry,
  facts: factEntry,
  inputs: inputEntry,
};

function about({ description, labels = {} }: Api.ITable): ImportedEntry {
  const own = Object.entries(labels).filter(([name]) => !/^(goog|starform)-/.test(name));
  return { description: description || undefined, labels: own.length > 0 ? Object.fromEntries(own) : undefined };
}

function partitionOf({
  timePartitioning: time,
  rangePartitioning: range,
  requirePartitionFilter,
}: Api.ITable): ImportedEntry | undefined {
  const require_filter = (requirePartitionFilter ?? time?.requirePartitionFilter) || undefined;
  if (time) {
    const expire_days = Number(time.expirationMs ?? 0) / MS_PER_DAY || undefined;
    return { field: time.field, by: time.type?.toLowerCase(), require_filter, expire_days };
  }
  if (!range) return undefined;
  const { start, end, interval } = range.range ?? {};
  return {
    field: range.field,
    range: { start: numberOf(start), end: numberOf(end), interval: numberOf(interval) },
    require_filter,
  };
}

function fieldEntry(field: Api.ITableFieldSchema, references?: string | false): ImportedEntry {
  return {
    name: field.name,
    type: field.type,
    mode: field.mode === "NULLABLE" ? undefined : field.mode,
    references,
    max_length: numberOf(field.maxLength),
    precision: numberOf(field.precision),
    scale: numberOf(field.scale),
    rounding_mode: field.roundingMode === "ROUNDING_MODE_UNSPECIFIED" ? undefined : field.roundingMode,
    range_element_type: field.rangeElementType?.type,
    default_value_expression: field.defaultValueExpression,
    collation: field.collation || undefined,
    policy_tags: field.policyTags?.names?.length ? field.policyTags.names : undefined,
    description: field.description || undefined,
    fields: field.fields?.map((member) => fieldEntry(member)),
  };
}
