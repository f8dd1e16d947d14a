import { BigQueryClient } from "../../stores/bigquery/client.ts";
import { BigQueryError } from "../../stores/bigquery/errors.ts";
import { hasCode } from "../../stores/mysql/errors.ts";
import { CloudSqlError } from "../../stores/mysql/route.ts";
import { withMySql } from "./mysql-connection.ts";
import type { ExistenceChecks } from "./placement.ts";
import { STACK_LABEL, type ProjectLookups } from "./taken-names.ts";

/** A project where BigQuery's API is off has no datasets. A first deploy is about to turn it on. */
export const isApiOff = (error: unknown): boolean =>
  error instanceof BigQueryError &&
  /accessNotConfigured|has not (been used in|enabled BigQuery)/.test(error.reason + error.message);

/** Only a clear "not found" counts as absent. Where Google will not say, as for a wrong project, they throw. */
export function liveExistence(password: string): ExistenceChecks & ProjectLookups {
  return {
    dataset: async (place) => (await new BigQueryClient(place).getDataset(place.dataset)) !== undefined,

    table: async (place, table) =>
      (await new BigQueryClient(place).getTable({ dataset: place.dataset, table })) !== undefined,

    mysql: (mysql) =>
      withMySql({ mysql, password }, (client) => client.query("SELECT 1")).then(
        () => true,
        (error: unknown) => {
          if (!(error instanceof CloudSqlError)) return !hasCode(error, "ER_BAD_DB_ERROR");
          if (error.status === 404) return false;
          throw error;
        },
      ),

    datastore: async (settings) => (await import("../../stores/datastore/probe.ts")).databaseExists(settings),

    async datasetContents(place) {
      const client = new BigQueryClient(place);
      const dataset = await client.getDataset(place.dataset);
      if (!dataset) return undefined;
      const tables = await client.listTables(place.dataset);
      return {
        stack: dataset.labels?.[STACK_LABEL],
        tables: tables.flatMap(({ tableReference }) => tableReference?.tableId ?? []),
      };
    },
  };
}
