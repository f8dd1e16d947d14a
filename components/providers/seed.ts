import type { dynamic } from "@pulumi/pulumi";
import { countRows } from "../../model/generate/index.ts";
import { addedRows } from "../../model/generate/unknown-row.ts";
import type { GeneratedDimension, ModelDimension } from "../../model/types.ts";
import type { TableRef } from "../../sql/bigquery/quote.ts";
import type { Datasets } from "../../sql/names.ts";
import { BigQueryClient } from "../../stores/bigquery/client.ts";
import { bigQueryStore } from "../../stores/bigquery/store.ts";
import { mysqlStore } from "../../stores/mysql/store.ts";
import { type Seed, sqlSeed } from "../../stores/seed.ts";
import type { BigQuerySettings, DatastoreSettings } from "../../stores/settings.ts";
import type { SqlStores } from "../../stores/sql-stores.ts";
import { addUnknownRow, lacksUnknownRow } from "../../stores/unknown-row.ts";
import { type MySqlProps, withMySql } from "./mysql-connection.ts";

type Props = {
  /** A dimension, as JSON. */
  readonly definition: string;
  /** Set by a refresh. It never is among the inputs, so the next `up` sees a difference and fills the table. */
  readonly missingRows?: number;
} & (
  | MySqlProps
  | { readonly bigquery: BigQuerySettings; readonly table: TableRef }
  | { readonly datastore: DatastoreSettings; readonly protect: boolean }
  | UnknownRowProps
);

/** The row -1 of a model dimension is one load, into every SQL store at once. */
interface UnknownRowProps {
  /** The stores that have the dimension. The key is stored in Pulumi's state. */
  readonly holders: {
    readonly bigquery?: BigQuerySettings & { readonly datasets: Datasets };
    readonly mysql?: MySqlProps["mysql"];
  };
  readonly password?: string;
}

/** `work` is also told how many rows the target should have. */
async function withTarget<T>(props: Props, work: (target: Seed, rows: number) => Promise<T>): Promise<T> {
  if ("holders" in props) {
    const table = JSON.parse(props.definition) as ModelDimension;
    return withStores(props, (stores) => {
      const count = async (): Promise<number> => ((await lacksUnknownRow(stores, table)) ? 0 : 1);
      return work({ fill: () => addUnknownRow(stores, table), count }, 1);
    });
  }
  const dimension = JSON.parse(props.definition) as GeneratedDimension;
  if ("datastore" in props) {
    const { datastoreSeed } = await import("../../stores/datastore/seed.ts");
    return work(datastoreSeed(props.datastore, dimension), countRows(dimension));
  }
  const rows = countRows(dimension) + addedRows(dimension).length;
  if ("bigquery" in props) {
    const { dataset, table } = props.table;
    const store = bigQueryStore(new BigQueryClient(props.bigquery), { dimensions: dataset, facts: dataset });
    return work(sqlSeed(store, { ...dimension, table }), rows);
  }
  return withMySql(props, (client) => work(sqlSeed(mysqlStore(client), dimension), rows));
}

function withStores<T>(
  { holders, password = "" }: UnknownRowProps,
  work: (stores: SqlStores) => Promise<T>,
): Promise<T> {
  const bigquery = holders.bigquery && bigQueryStore(new BigQueryClient(holders.bigquery), holders.bigquery.datasets);
  if (!holders.mysql) return work({ bigquery });
  return withMySql({ mysql: holders.mysql, password }, (client) => work({ bigquery, mysql: mysqlStore(client) }));
}

export const provider = {
  async create(props: Props): Promise<dynamic.CreateResult<Props>> {
    await withTarget(props, (target) => target.fill());
    return { id: "rows", outs: props };
  },

  async update(_id: string, _olds: Props, news: Props): Promise<dynamic.UpdateResult<Props>> {
    await withTarget(news, (target) => target.fill());
    return { outs: news };
  },

  async read(id: string, { missingRows: _earlier, ...props }: Props): Promise<dynamic.ReadResult<Props>> {
    const missingRows = await withTarget(props, async (target, rows) => rows - (await target.count()));
    return { id, props: missingRows > 0 ? { ...props, missingRows } : props };
  },

  /** In the SQL stores the rows go with their table. A Datastore database may outlive a throw-away stack. */
  async delete(_id: string, props: Props): Promise<void> {
    if ("datastore" in props && !props.protect) await withTarget(props, async (target) => target.remove?.());
  },
};
