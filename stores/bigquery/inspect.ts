import { Readable } from "node:stream";
import type { TimeGrain } from "../../model/types.ts";
import type { LiveLayout, Layout } from "../../plan/layout.ts";
import { type BigQueryField, typeAndMode } from "../../sql/bigquery/fields.ts";
import { type BigQueryTable, ROLE_LABEL } from "../../sql/bigquery/tables.ts";
import { OWN_PREFIX, pathOf } from "../../sql/names.ts";
import { unfinishedAmong } from "./journal.ts";
import type { BigQueryClient } from "./client.ts";
import type { Api } from "./rest.ts";

const CONCURRENT_REQUESTS = 16;

/**
 * Reads the live tables in the layouts' datasets. It makes one request to list each dataset, and one for each table
 * that is Starform's or has a name that a layout uses. Of the other tables, it gives only the names. A dataset that
 * does not exist counts as empty, and any other failure is thrown.
 */
export async function inspectBigQuery(
  client: BigQueryClient,
  layouts: readonly Layout[],
): Promise<Omit<LiveLayout, "mysql">> {
  const planned = layouts.flatMap((layout) => layout.bigquery);
  const paths = new Set(planned.map(pathOf));
  const datasets = new Set([
    ...layouts.flatMap((layout) => Object.values(layout.datasets) as string[]),
    ...planned.map(({ dataset }) => dataset),
  ]);
  const listed = (await Promise.all([...datasets].map((dataset) => client.listTables(dataset)))).flat();

  const read = async (entry: (typeof listed)[number]): Promise<BigQueryTable | undefined> => {
    const ref = { dataset: entry.tableReference?.datasetId ?? "", table: entry.tableReference?.tableId ?? "" };
    const isPlanned = paths.has(pathOf(ref));
    if (!isPlanned && (entry.type !== "TABLE" || ref.table.startsWith(OWN_PREFIX))) return undefined;
    if (!isPlanned && !entry.labels?.[ROLE_LABEL]) return tableFromResource({ tableReference: entry.tableReference });
    const resource = await client.getTable(ref);
    // One of our views may have the name of a table that is about to replace it. Without its labels, it is not taken
    // for that table.
    return resource && tableFromResource(resource.type === "TABLE" ? resource : { ...resource, labels: {} });
  };
  const tables: (BigQueryTable | undefined)[] = await Readable.from(listed)
    .map(read, { concurrency: CONCURRENT_REQUESTS })
    .toArray();
  const unfinished = unfinishedAmong(listed);
  return { bigquery: tables.filter((table) => table !== undefined), ...(unfinished && { unfinished }) };
}

export function tableFromResource(resource: Api.ITable): BigQueryTable {
  const { tableReference, timePartitioning: time, rangePartitioning: range, tableConstraints: constraints } = resource;
  const table = tableReference?.tableId ?? "";
  const role = (resource.labels?.[ROLE_LABEL] ?? "dimension") as BigQueryTable["role"];
  return {
    dataset: tableReference?.datasetId ?? "",
    table,
    role,
    of: role === "staging" ? table.replace(/_staging$/, "") : table,
    ...(resource.description && { description: resource.description }),
    labels: resource.labels ?? {},
    fields: (resource.schema?.fields ?? []).map(fieldFromResource),
    ...(time && {
      timePartitioning: {
        type: (time.type ?? "DAY") as TimeGrain,
        ...(time.field && { field: time.field }),
        ...(Number(time.expirationMs) > 0 && { expirationMs: Number(time.expirationMs) }),
      },
    }),
    ...(range && {
      rangePartitioning: {
        field: range.field ?? "",
        range: {
          start: Number(range.range?.start),
          end: Number(range.range?.end),
          interval: Number(range.range?.interval),
        },
      },
    }),
    requirePartitionFilter: resource.requirePartitionFilter ?? time?.requirePartitionFilter ?? false,
    clustering: resource.clustering?.fields ?? [],
    primaryKey: constraints?.primaryKey?.columns ?? [],
    foreignKeys: (constraints?.foreignKeys ?? []).map(
      ({ name = "", referencedTable: to, columnReferences: [pair] = [] }) => ({
        name,
        column: pair?.referencingColumn ?? "",
        references: { dataset: to?.datasetId ?? "", table: to?.tableId ?? "", column: pair?.referencedColumn ?? "" },
      }),
    ),
  };
}

function fieldFromResource(field: Api.ITableFieldSchema): BigQueryField {
  const texts = [
    "description",
    "maxLength",
    "precision",
    "scale",
    "defaultValueExpression",
    "collation",
    "roundingMode",
  ] as const;
  return {
    name: field.name ?? "",
    ...typeAndMode(field),
    ...Object.fromEntries(texts.filter((key) => (field[key] ?? "") !== "").map((key) => [key, String(field[key])])),
    ...(field.fields?.length && { fields: field.fields.map(fieldFromResource) }),
    ...(field.rangeElementType?.type && { rangeElementType: { type: field.rangeElementType.type } }),
    ...(field.policyTags?.names?.length && { policyTags: { names: field.policyTags.names } }),
    ...(field.dataPolicies?.length && { dataPolicies: field.dataPolicies }),
    ...(field.dataGovernanceTagsInfo && { dataGovernanceTagsInfo: field.dataGovernanceTagsInfo }),
  };
}
