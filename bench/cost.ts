/** What BigQuery's bill follows. The emulator bills nothing by partition, so it counts those that constant filters leave. */
import assert from "node:assert/strict";
import { checkSteps, mergeSteps } from "../manifest/steps.ts";
import { findTable } from "../model/tables.ts";
import type { StagedTable } from "../model/types.ts";
import { formatCount } from "../model/counts.ts";
import { parseModel } from "../schema/load.ts";
import { BigQueryClient } from "../stores/bigquery/client.ts";
import { WarehouseClient } from "../stores/index.ts";
import { stagedTable } from "../stores/load/index.ts";
import { METERED, type Usage, usageOf } from "../test/support/metering.ts";
import type { Benchmark, Result } from "./benchmark.ts";
import { Project, WAREHOUSE } from "./project.ts";

const fact = (name: string, partition: string, references = ""): string => `
  - name: ${name}
    unique_key: [id]
    labels: { ${METERED}: "yes" }
    partition: ${partition}
    schema: [{ name: id, type: INTEGER }, { name: day, type: DATE }${references}]`;
const [PROMISED, SHOP] = ["{ field: day, moves_within: 2 }", ", { name: shop_key, type: INTEGER }"];
const SCHEMA = `dimensions:
  - name: Shop
    key: shop
    key_field: shop_key
    schema: [{ name: shop_key, type: INTEGER }, { name: timestamp, type: TIMESTAMP }]
facts:${fact("plain", PROMISED)}${fact("young", PROMISED, SHOP)}${fact("old", PROMISED, SHOP)}${fact("free", "{ field: day }", SHOP)}`;
const [FEW_DAYS, TODAY] = [10, "2024-06-01"];

export const cost: Benchmark = {
  rows: ["cost"],
  needsServers: true,
  async *measure(run) {
    const files = { "index.ts": WAREHOUSE, "schema.yaml": SCHEMA };
    const { stores: settings } = await Project.deploy(run, { files, config: { "gcp:project": `${METERED}-bench` } });
    const model = parseModel(SCHEMA, { onWarning: () => undefined });
    const [client, bigquery] = [new WarehouseClient(model, settings), new BigQueryClient(settings.bigquery)];
    const usage = (work: () => Promise<unknown>): Promise<Usage> => usageOf(bigquery, work);
    const tableOf = (name: string): StagedTable => stagedTable(findTable(model, name));
    const places = { ...settings.bigquery, mysql: false };
    const inDag = (steps: ReturnType<typeof checkSteps>): Promise<unknown> =>
      Promise.all(
        steps.flatMap((step) =>
          "sql" in step ? bigquery.query(("assertion" in step && step.assertion) || step.sql) : [],
        ),
      );
    const count = (work: string, unit: Result["unit"], found: number, most: number): Result => ({
      work,
      baseline: "the most that it may be",
      unit,
      samples: { starform: [found], baseline: [most] },
      target: { value: most },
    });

    async function partitionsOf(name: string, days: number): Promise<number> {
      await bigquery.query(
        `INSERT INTO ${settings.bigquery.datasets.facts}.${name} (id, day) SELECT n, DATE_SUB(DATE '${TODAY}', INTERVAL n DAY) FROM UNNEST(GENERATE_ARRAY(1, ${days})) AS n`,
      );
      const checks = checkSteps(model, tableOf(name), places);
      // A check's first run reads everything.
      await inDag(checks);
      const { partitions } = await usage(async () => {
        const { added, replaced } = await client.load(
          name,
          [0, 1].map((id) => ({ id, day: TODAY, shop_key: 1 })),
        );
        assert.deepEqual([added, replaced], [1, 1]);
        await inDag(checks);
      });
      return partitions;
    }

    try {
      for (const [name, what, row] of [
        ["shop", "a dimension in both stores", { shop_key: 1 }],
        ["plain", "a partitioned fact", { id: 1, day: TODAY }],
      ] as const) {
        // The first load of a dataset also makes its ledger and its lock.
        await client.load(name, [row]);
        const { statements, queryJobs, loadJobs } = await usage(() => client.load(name, [row]));
        yield count(`A small load into ${what}`, "statements", statements, 14);
        yield count("The same: query jobs", "jobs", queryJobs, 2);
        yield count("The same: load jobs", "jobs", loadJobs, 1);
      }
      const [byCommand, byDag] = [
        await usage(() => client.merge("plain")),
        await usage(() => inDag(mergeSteps(tableOf("plain"), places))),
      ];
      yield count("A `merge` with nothing to do", "statements", byCommand.statements, 3);
      yield count("The same in a DAG", "statements", byDag.statements, 3);

      const days = Math.max(run.scaled(1000), FEW_DAYS);
      const [young, old, free] = [
        await partitionsOf("young", FEW_DAYS),
        await partitionsOf("old", days),
        await partitionsOf("free", days),
      ];
      const work = `A day's load and its checks, in a fact of ${formatCount(days)} days with \`moves_within\``;
      const unit = "partitions";
      yield {
        work,
        baseline: `${FEW_DAYS} days`,
        unit,
        samples: { starform: [old], baseline: [young] },
        target: { ratio: 1 },
      };
      yield {
        work: "The same",
        baseline: "no `moves_within`",
        unit,
        samples: { starform: [old], baseline: [free] },
        target: {},
      };
    } finally {
      await client.close();
    }
  },
};
