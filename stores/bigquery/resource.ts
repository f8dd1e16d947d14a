import { withoutInheritance } from "../../sql/bigquery/fields.ts";
import type { BigQueryTable } from "../../sql/bigquery/tables.ts";
import type { Api } from "./rest.ts";

/** Gives the body of the request that creates this table through BigQuery's API. */
export function tableResource(table: BigQueryTable, project: string): Api.ITable {
  const { timePartitioning: time, rangePartitioning: range, primaryKey, foreignKeys } = table;
  return {
    tableReference: { projectId: project, datasetId: table.dataset, tableId: table.table },
    description: table.description,
    labels: { ...table.labels },
    schema: { fields: withoutInheritance(table.fields) as Api.ITableFieldSchema[] },
    timePartitioning: time && { type: time.type, field: time.field, expirationMs: time.expirationMs?.toString() },
    rangePartitioning: range && {
      field: range.field,
      range: { start: `${range.range.start}`, end: `${range.range.end}`, interval: `${range.range.interval}` },
    },
    ...(table.requirePartitionFilter && { requirePartitionFilter: true }),
    ...(table.clustering.length > 0 && { clustering: { fields: [...table.clustering] } }),
    ...(primaryKey.length + foreignKeys.length > 0 && {
      tableConstraints: {
        ...(primaryKey.length > 0 && { primaryKey: { columns: [...primaryKey] } }),
        ...(foreignKeys.length > 0 && {
          foreignKeys: foreignKeys.map(({ name, column, references }) => ({
            name,
            referencedTable: { projectId: project, datasetId: references.dataset, tableId: references.table },
            columnReferences: [{ referencingColumn: column, referencedColumn: references.column }],
          })),
        }),
      },
    }),
  };
}
