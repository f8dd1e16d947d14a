/** What someone waits for as they try things on the local stack, whose servers are running. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type Benchmark, warmedUp } from "./benchmark.ts";
import { writeCsv } from "./csv.ts";
import { commandSide, REPOSITORY } from "./processes.ts";
import { deployWarehouse } from "./project.ts";
import { customer, CUSTOMER_SCHEMA, CUSTOMERS } from "./schemas.ts";

export const smallLoad: Benchmark = {
  rows: ["small-load"],
  needsServers: true,
  async *measure(run) {
    const project = await deployWarehouse(run, CUSTOMER_SCHEMA);
    writeCsv(project.path("three.csv"), 3, customer);
    const query = `SELECT COUNT(*) AS n FROM ${project.stores.bigquery.datasets.dimensions}.${CUSTOMERS.table}`;
    yield {
      work: "`load` of 3 rows into both stores",
      baseline: "one `query`",
      unit: "s",
      samples: await warmedUp(run.repeats * 3, {
        starform: commandSide(["load", CUSTOMERS.table, "three.csv"], project.directory, /^Loaded 3 rows/),
        baseline: commandSide(["query", query, "--format", "csv"], project.directory, /^n\r?\n3\r?\n$/),
      }),
      target: { ratio: 4 },
    };
  },
};

export const localUp: Benchmark = {
  rows: ["local-up"],
  needsServers: true,
  async *measure(run) {
    const schema = readFileSync(join(REPOSITORY, "schema.yaml"), "utf8");
    const { directory } = await deployWarehouse(run, schema);
    yield {
      work: "`local up` of the example, with nothing to change",
      baseline: "its preview",
      unit: "s",
      samples: await warmedUp(run.repeats, {
        starform: commandSide(["local", "up"], directory, /Nothing changed/),
        baseline: commandSide(["local", "pulumi", "preview", "--expect-no-changes"], directory, /unchanged/),
      }),
      target: { ratio: 1.25 },
    };
  },
};
