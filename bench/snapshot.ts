import assert from "node:assert/strict";
import { formatCount } from "../model/counts.ts";
import { withSqlStores } from "../stores/sql-stores.ts";
import type { Benchmark, Samples } from "./benchmark.ts";
import { writeCsv } from "./csv.ts";
import { runNode, STARFORM } from "./processes.ts";
import { deployWarehouse } from "./project.ts";

const SCHEMA = `dimensions:
  - name: Product
    key: product
    key_field: product_key
    version_field: edition
    snapshot: true
    schema: [{ name: product_key, type: INTEGER }, { name: name, type: STRING }, { name: edition, type: INTEGER }]
`;

/** The two exports differ in their version alone, so a row that was written again shows the second one's. */
export const snapshot: Benchmark = {
  rows: ["snapshot"],
  needsServers: true,
  async *measure(run) {
    const project = await deployWarehouse(run, SCHEMA);
    const [rows, file] = [run.scaled(1_000_000), project.path("products.csv")];

    async function load(edition: number): Promise<{ seconds: number; BigQuery: number; MySQL: number }> {
      writeCsv(file, rows, (n) => ({ product_key: n, name: `Product ${n}`, edition }));
      const { seconds } = await runNode([STARFORM, "load", "product", file], project.directory);
      const [BigQuery = NaN, MySQL = NaN] = await withSqlStores(project.stores, ({ bigquery, mysql }) =>
        Promise.all(
          (
            [
              [bigquery, `${bigquery?.datasets.dimensions}.product`],
              [mysql, "product"],
            ] as const
          ).map(async ([store, table]) => {
            const sql = `SELECT COUNT(*) AS n, SUM(IF(edition = ${edition}, 1, 0)) AS written FROM ${table}`;
            const [row] = (await store?.query(sql)) ?? [];
            assert.equal(Number(row?.n), rows);
            return Number(row?.written);
          }),
        ),
      );
      return { seconds, BigQuery, MySQL };
    }

    const [first, second] = [await load(1), await load(2)];
    const baseline = "its first load";
    const samples = (figure: keyof typeof first): Samples => ({
      starform: [second[figure]],
      baseline: [first[figure]],
    });
    const work = `An unchanged snapshot of ${formatCount(rows)} rows, into both stores`;
    yield { work, baseline, unit: "s", samples: samples("seconds"), target: {} };
    for (const store of ["BigQuery", "MySQL"] as const) {
      yield {
        work: `The same: rows written to the table in ${store}`,
        baseline,
        unit: "rows",
        samples: samples(store),
        target: { value: 0 },
      };
    }
  },
};
