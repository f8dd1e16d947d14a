import assert from "node:assert/strict";
import { createReadStream, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { formatCount } from "../model/counts.ts";
import { tablesOf } from "../model/tables.ts";
import { parseModel } from "../schema/load.ts";
import { storesOf, withSqlStores } from "../stores/sql-stores.ts";
import type { Benchmark, Run } from "./benchmark.ts";
import { peakMemory, type Runs } from "./growth.ts";
import { costOf, REPOSITORY, runProgram, STARFORM } from "./processes.ts";
import { deployWarehouse } from "./project.ts";
import { ensureTools } from "./tools.ts";

const SCHEMA = readFileSync(join(REPOSITORY, "examples/tpch/schema.yaml"), "utf8");

const query6 = (facts: string): string => `
  SELECT CAST(IFNULL(SUM(l_extendedprice * l_discount), 0) * 10000 AS INT64) AS revenue FROM ${facts}.lineitem
  WHERE l_shipdate >= '1994-01-01' AND l_shipdate < '1995-01-01' AND l_discount BETWEEN 0.05 AND 0.07 AND l_quantity < 24`;

export const tpch: Benchmark = {
  rows: ["tpch"],
  needsServers: true,
  async *measure(run) {
    // Below a scale of 0.01, the generator repeats keys of partsupp.
    const thousandths = Math.max(10, run.scaled(20));
    const [factor, tenfold] = [thousandths / 1000, thousandths / 100];
    const [small, large] = [await build(run, factor), await build(run, tenfold)];
    const seconds = ({ costs }: Runs): number[] => costs.map((cost) => cost.seconds);
    yield {
      work: `\`build\` of TPC-H at scale ${tenfold} (${formatCount(large.rows)} rows), into both stores`,
      baseline: `scale ${factor}`,
      unit: "s",
      samples: { starform: seconds(large), baseline: seconds(small) },
      target: {},
    };
    yield peakMemory(`scale ${factor}`, small.costs, large.costs);
  },
};

/** Once, into a new warehouse. Each store must then have every line of each file, and query 6 the files' own answer. */
async function build(run: Run, factor: number): Promise<Runs> {
  const project = await deployWarehouse(run, SCHEMA);
  const generator = join((await ensureTools()).bin, "tpchgen-cli");
  await runProgram(generator, ["-s", String(factor), "--output-dir", "tpch"], project.directory);
  const cost = await costOf([STARFORM, "build", "tpch"], project.directory);

  let rows = 0;
  await withSqlStores(project.stores, async (stores) => {
    let revenue = 0n;
    for (const table of tablesOf(parseModel(SCHEMA))) {
      let lines = 0;
      for await (const line of createInterface(createReadStream(project.path(`tpch/${table.table}.tbl`)))) {
        lines++;
        if (table.table === "lineitem") revenue += revenueOf(line.split("|"));
      }
      for (const { reads } of storesOf(stores, table)) assert.equal(await reads.count(table, table.table), lines);
      rows += lines;
    }
    const answer = await stores.bigquery?.query(query6(project.stores.bigquery.datasets.facts));
    assert.deepEqual(answer, [{ revenue: String(revenue) }]);
  });
  return { rows, costs: [cost] };
}

/** What a line adds to query 6, in ten-thousandths. */
function revenueOf(cells: readonly string[]): bigint {
  const [quantity = 0, price = 0, discount = 0] = cells.slice(4, 7).map((cell) => Math.round(Number(cell) * 100));
  const counts = cells[10]?.startsWith("1994") && discount >= 5 && discount <= 7 && quantity < 2400;
  return counts ? BigInt(price * discount) : 0n;
}
