import type { Table } from "../../model/types.ts";
import { lookupQuery } from "../../sql/bigquery/members.ts";
import type { TableRef } from "../../sql/bigquery/quote.ts";
import { countRows } from "../../sql/bigquery/reads.ts";
import { finalRef } from "../../sql/bigquery/tables.ts";
import { bigQueryChecks, bigQueryRows } from "../../sql/checks.ts";
import { inBigQuerySql, contentsQuery, type LiveTableInSql } from "../../sql/tombstones.ts";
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

    async contents({ bigquery: parts }, flag) {
      const inSql = async (ref: TableRef | undefined): Promise<LiveTableInSql | undefined> => {
        const resource = ref && (await client.getTable(ref));
        const table = resource && tableFromResource(resource);
        return table && { ...inBigQuerySql(table), columns: table.fields };
      };
      const [final, staging] = await Promise.all([inSql(parts.final), inSql(parts.staging)]);
      return client.query(contentsQuery({ final, staging }, flag), { useQueryCache: false });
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
