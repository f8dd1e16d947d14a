import type { Model, Table } from "../../model/types.ts";
import { layoutOf } from "../../plan/layout.ts";
import { type BigQueryField, withoutInheritance } from "../../sql/bigquery/fields.ts";
import { acquiredOptions } from "../../sql/bigquery/live-schema.ts";
import { type BigQueryTable, bigQueryTables, finalRef } from "../../sql/bigquery/tables.ts";
import type { SqlStore } from "../store.ts";
import { inspectBigQuery, tableFromResource } from "./inspect.ts";
import { tableResource } from "./resource.ts";
import type { BigQueryPlace } from "./place.ts";
import { uploadLines } from "./upload.ts";
import { encodeRow } from "./values.ts";

export function tables({ client, datasets }: BigQueryPlace): SqlStore["tables"] {
  const { project } = client.settings;
  const definitions = (model: Model, { table }: Table): BigQueryTable[] =>
    bigQueryTables(model, datasets).filter(({ of }) => of === table);

  return {
    layout: (model) => layoutOf(model, datasets, { mysql: false, datastore: false }),

    inspect: (layouts) => inspectBigQuery(client, layouts),

    async create(model, table) {
      const { dataset } = finalRef(table, datasets);
      if (!(await client.getDataset(dataset))) await client.createDataset(dataset);
      for (const wanted of definitions(model, table)) {
        if (!(await client.getTable(wanted))) await client.createTable(wanted, tableResource(wanted, project));
      }
    },

    async alter(model, table) {
      for (const wanted of definitions(model, table)) {
        const live = await client.getTable(wanted);
        const {
          description = null,
          labels,
          clustering = null,
          tableConstraints,
          timePartitioning,
        } = tableResource(wanted, project);
        const body = {
          description,
          labels,
          clustering,
          tableConstraints,
          timePartitioning,
          requirePartitionFilter:
            timePartitioning || wanted.rangePartitioning ? wanted.requirePartitionFilter : undefined,
          schema: { fields: withoutInheritance(withLiveFields(wanted.fields, tableFromResource(live ?? {}).fields)) },
        };
        await client.patchTable(wanted, body);
      }
    },

    drop: (table, name) => client.deleteTable({ ...finalRef(table, datasets), table: name }),

    async copy(table, name) {
      const source = finalRef(table, datasets);
      const [sourceTable, destinationTable] = [source, { ...source, table: name }].map((ref) => client.reference(ref));
      await client.runJob({ copy: { sourceTable, destinationTable, writeDisposition: "WRITE_TRUNCATE" } });
    },

    encoder:
      ({ fields }) =>
      (row) =>
        encodeRow(fields, row),

    append: (table, _, lines) => uploadLines(client, finalRef(table, datasets), table.fields, () => lines.lend()),
  };
}

/**
 * Puts the wanted columns in the live table's order, because BigQuery takes new ones only at the end. It keeps what was
 * added by hand.
 */
function withLiveFields(wanted: readonly BigQueryField[], live: readonly BigQueryField[]): BigQueryField[] {
  const kept = live.map((found) => {
    const field = wanted.find(({ name }) => name === found.name);
    if (field?.fields) return { ...field, fields: withLiveFields(field.fields, found.fields ?? []) };
    return field ? { ...field, ...acquiredOptions(field, found) } : found;
  });
  return [...kept, ...wanted.filter((field) => !live.some(({ name }) => name === field.name))];
}
