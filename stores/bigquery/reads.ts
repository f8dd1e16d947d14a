import type { Table } from "../../model/types.ts";
import { lookupQuery } from "../../sql/bigquery/members.ts";
import type { TableRef } from "../../sql/bigquery/quote.ts";
import { countRows } from "../../sql/bigquery/reads.ts";
import { finalRef } from "../../sql/bigquery/tables.ts";
import { bigQueryChecks, bigQueryRows } from "../../sql/checks.ts";
import { inBigQuerySql, contentsQuery } from "../../sql/tombstones.ts";
import type { SqlStore } from "../store.ts";
import { tableFromResource } from "./inspect.ts";
import { lookupParameters } from "./parameters.ts";
import type { BigQueryPlace } from "./place.ts";

export function reads({ client, datasets }: BigQueryPlace): SqlStore["reads"] {
  const beside = (table: Table, name: string): TableRef => ({ ...finalRef(table, datasets), table: name });
  return {
    exists: async (table, name) => (await client.getTable(beside(table, name))) !== undefined,

    async count(table, name) {
      return Number((await client.query(countRows(beside(table, name), name === table.table ? table : {})))[0]?.n);
    },

    storedRows: async (table) => (await client.getTable(finalRef(table, datasets)))?.numRows,

    async contents({ bigquery: refs }, flag) {
      const resources = await Promise.all(refs.slice(0, 2).map((ref) => client.getTable(ref)));
      const tables = resources.map((resource) => resource && tableFromResource(resource));
      const live = tables.map((table) => table && { ...inBigQuerySql(table), columns: table.fields });
      return client.query(contentsQuery(live, flag), { useQueryCache: false });
    },

    createdAt: async (table) => (await client.getTable(finalRef(table, datasets)))?.creationTime,

    rows: (table) => async (visit) => {
      for await (const { rows } of client.pages(bigQueryRows(table, datasets))) rows.forEach(visit);
    },

    async lookUp(lookup, ids, visit) {
      const parameters = ids && lookupParameters(lookup.by, ids);
      for await (const { rows } of client.pages(lookupQuery(lookup, datasets, ids !== undefined), parameters)) {
        rows.forEach(visit);
      }
    },

    checks: (model) => bigQueryChecks(model, client.settings.project, datasets),
  };
}
