/** A whole `load`, with its merge, beside the quickest way that each store has of doing the same, and beside dlt. */
import assert from "node:assert/strict";
import { createReadStream } from "node:fs";
import type { RowDataPacket } from "mysql2";
import { asMySqlRoot } from "../local/mysql-admin.ts";
import { formatCount } from "../model/counts.ts";
import { bigQueryField } from "../sql/bigquery/fields.ts";
import { tablePath } from "../sql/bigquery/quote.ts";
import { BigQueryClient } from "../stores/bigquery/client.ts";
import { MySqlClient } from "../stores/mysql/client.ts";
import { type Benchmark, interleaved, type Result, secondsOf, type Side } from "./benchmark.ts";
import { writeCsv } from "./csv.ts";
import { mergeWithDlt } from "./dlt.ts";
import { csvFormat, loadData } from "./mysql.ts";
import { runNode, STARFORM } from "./processes.ts";
import { oneStore, Project } from "./project.ts";
import { customer, CUSTOMER_SCHEMA, CUSTOMERS } from "./schemas.ts";

const TWIN = "twin";
const COLUMNS = CUSTOMERS.fields.map(({ name }) => name);

/** Another way to merge the same file, into a table of its own with the same columns and key. */
interface Rival extends Pick<Result, "baseline" | "target"> {
  readonly table: string;
  /** Gives the seconds. */
  load(file: string): Promise<number>;
}

interface Tables {
  /** Starform's, as SQL names it. */
  readonly table: string;
  readonly rivals: readonly Rival[];
  query(sql: string): Promise<readonly Record<string, unknown>[]>;
}

interface Store {
  readonly name: "bigquery" | "mysql";
  readonly title: string;
  open(project: Project): Promise<Tables>;
}

export const mysqlLoad = loadInto({
  name: "mysql",
  title: "MySQL",
  async open({ stores: { mysql }, directory }) {
    const client = new MySqlClient(mysql);
    await client.query(`CREATE TABLE ${TWIN} LIKE ${CUSTOMERS.table}`);
    const ofDlt = `${mysql.database}_dlt`;
    return {
      table: `${mysql.database}.${CUSTOMERS.table}`,
      rivals: [
        {
          baseline: "`LOAD DATA ... REPLACE`",
          target: { ratio: 1.5 },
          table: `${mysql.database}.${TWIN}`,
          load: (file) => loadData(client, TWIN, file, csvFormat(CUSTOMERS.fields), "REPLACE"),
        },
        {
          baseline: "dlt",
          target: { ratio: 0.25 },
          table: `${ofDlt}.${CUSTOMERS.table}`,
          load: (file) => mergeWithDlt(ofDlt, file, directory),
        },
      ],
      query: (sql) => asMySqlRoot(async (root) => (await root.query<RowDataPacket[]>(sql))[0]),
    };
  },
});

export const bigQueryLoad = loadInto({
  name: "bigquery",
  title: "BigQuery",
  async open({ stores: { bigquery } }) {
    const client = new BigQueryClient(bigquery);
    const dataset = bigquery.datasets.dimensions;
    const path = (table: string): string => tablePath({ dataset, table });
    for (const table of [TWIN, "incoming"])
      await client.execute(`CREATE TABLE ${path(table)} LIKE ${path(CUSTOMERS.table)}`);
    const configuration = { sourceFormat: "CSV", skipLeadingRows: 1, writeDisposition: "WRITE_TRUNCATE" };
    const job = { fields: CUSTOMERS.fields.map(bigQueryField), configuration };
    const merge = `MERGE ${path(TWIN)} AS known USING ${path("incoming")} AS given ON known.customer_key = given.customer_key
      WHEN MATCHED THEN UPDATE SET ${COLUMNS.map((name) => `${name} = given.${name}`).join(", ")}
      WHEN NOT MATCHED THEN INSERT (${COLUMNS.join(", ")}) VALUES (${COLUMNS.map((name) => `given.${name}`).join(", ")})`;
    const load = (file: string): Promise<number> =>
      secondsOf(async () => {
        await client.load({ dataset, table: "incoming" }, { ...job, open: () => createReadStream(file) });
        await client.execute(merge);
      });
    return {
      table: path(CUSTOMERS.table),
      rivals: [{ baseline: "one load job and one `MERGE`", target: {}, table: path(TWIN), load }],
      query: (sql) => client.query(sql),
    };
  },
});

function loadInto({ name, title, open }: Store): Benchmark {
  return {
    rows: [`load-${name}`],
    needsServers: true,
    async *measure(run) {
      const project = await Project.deploy(run, {
        files: { "index.ts": oneStore(name), "schema.yaml": CUSTOMER_SCHEMA },
      });
      const { table, rivals, query } = await open(project);
      const [rows, file] = [run.scaled(200_000), project.path("customers.csv")];
      const load = async (from: string): Promise<number> =>
        (await runNode([STARFORM, "load", CUSTOMERS.table, from], project.directory)).seconds;
      const all = [{ table, load }, ...rivals];
      // One row that is not timed lets each make its own tables and fill its caches.
      writeCsv(file, 1, customer);
      for (const way of all) await way.load(file);

      for (const isFirst of [true, false]) {
        // A side's every load changes every row, so that no store can pass over one.
        const sideOf = (way: Pick<Rival, "table" | "load">): Side => {
          let edition = isFirst ? 0 : run.repeats;
          return async () => {
            edition++;
            writeCsv(file, rows, (n) => ({ ...customer(n), segment: `edition ${edition}` }));
            if (isFirst) await query(`TRUNCATE TABLE ${way.table}`);
            return way.load(file);
          };
        };
        const seconds = await interleaved(run.repeats, Object.fromEntries(all.map((way) => [way.table, sideOf(way)])));
        let work = isFirst
          ? `\`load\` of ${formatCount(rows)} CSV rows into ${title}, with its merge`
          : "The same keys again";
        for (const { baseline, target, table: twin } of rivals) {
          for (const from of [table, twin, `${table} AS ours JOIN ${twin} AS theirs USING (${COLUMNS.join(", ")})`])
            assert.equal(Number((await query(`SELECT COUNT(*) AS n FROM ${from}`))[0]?.n), rows, from);
          const samples = { starform: seconds[table] ?? [], baseline: seconds[twin] ?? [] };
          yield { work, baseline, unit: "s", samples, target };
          work = "The same";
        }
      }
    },
  };
}
