import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { parseModel } from "../schema/load.ts";
import { formatCount } from "../model/counts.ts";
import type { ModelDimension, Row } from "../model/types.ts";
import { rowConverter } from "../rows/values/index.ts";
import { toProperties } from "../stores/datastore/entities.ts";
import { childKey } from "../stores/datastore/keys.ts";
import { MySqlClient } from "../stores/mysql/client.ts";
import { type Benchmark, repeated, type Run } from "./benchmark.ts";
import { serveEntities } from "./entities.ts";
import { growth, type Runs } from "./growth.ts";
import { takeRows } from "./mysql.ts";
import { costOf, probe } from "./processes.ts";
import { deployWarehouse, type Project } from "./project.ts";
import { customer, customerDimension } from "./schemas.ts";

const SCHEMA = `dimensions:${customerDimension("usual")}${customerDimension("tenfold")}`;
const USUAL_SIZE = 50_000;

export const sync: Benchmark = {
  rows: ["sync"],
  needsServers: true,
  async *measure(run) {
    const project = await deployWarehouse(run, SCHEMA);
    writeFileSync(project.path("stores.json"), JSON.stringify(project.stores));
    const [usual, tenfold] = parseModel(SCHEMA).dimensions as [ModelDimension, ModelDimension];
    const small = await syncs(run, project, usual, run.scaled(USUAL_SIZE));
    const large = await syncs(run, project, tenfold, small.rows * 10);
    yield* growth(`A full \`sync\` of ${formatCount(large.rows)} entities to both stores`, small, large);
  },
};

async function syncs({ repeats }: Run, project: Project, dimension: ModelDimension, rows: number): Promise<Runs> {
  const convert = rowConverter(dimension.fields);
  const datastore = await serveEntities(rows, (n) => ({
    key: childKey(undefined, dimension.name, String(n)),
    properties: toProperties(dimension, convert(customer(n)) as Row),
  }));
  try {
    const costs = await repeated(repeats, async () => {
      const cost = await costOf([probe("sync.ts"), dimension.table, datastore.endpoint], project.directory);
      assert.equal(await takeRows(new MySqlClient(project.stores.mysql), dimension.table), rows);
      return cost;
    });
    return { rows, costs };
  } finally {
    datastore.stop();
  }
}
