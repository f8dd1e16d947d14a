import assert from "node:assert/strict";
import { exportableQuery } from "../../../engine/query.ts";
import type { Run } from "../../../engine/run.ts";
import { checked, recordedCall, recordsWork, runOf } from "../../engine/support.ts";
import { METERED, usageOf } from "../../support/metering.ts";
import { useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";
import { manifestIn } from "./support.ts";

const SCHEMA = `
dimensions:
  - name: Car
    key: car
    key_field: car_key
    id_fields: [car_id]
    deleted_field: gone
    schema: [{ name: car_key, type: INTEGER }, { name: car_id, type: STRING }, { name: gone, type: BOOLEAN }]
facts:
  - name: trip
    unique_key: [trip_id]
    history: true
    source: { topic: trips }
    schema: [{ name: trip_id, type: INTEGER }, { name: car_key, type: INTEGER }, { name: timestamp, type: TIMESTAMP }]
`;

describe("what the row engine asks of BigQuery", () => {
  useServers();
  let warehouse: TestWarehouse;

  before(async () => (warehouse = await TestWarehouse.create(SCHEMA, METERED)));
  after(() => Promise.all([warehouse.client.close(), warehouse.stores.mysql.close()]));

  it("is, for a stream, only the ids that it has not found alive", async () => {
    const run = runOf(manifestIn(warehouse, "trip"));
    const keysOf = async (...cars: string[]) => {
      const { work, blob } = recordsWork(cars.map((car_id, trip_id) => ({ trip_id, car_id })));
      let keys: unknown[] = [];
      const { queryJobs } = await usageOf(run.bigquery, async () => {
        keys = (await checked(run, { work }, recordedCall([blob]))).rows.map((row) => row.car_key);
      });
      return { keys, queryJobs };
    };
    const add = (values: string) => run.bigquery.execute(`INSERT INTO dimensions.car VALUES ${values}`);
    await add("(1, 'red', FALSE), (2, 'old', TRUE)");
    assert.deepEqual(await keysOf("red", "old", "late", "red"), { keys: ["1", "2", "1"], queryJobs: 1 });
    await add("(3, 'late', FALSE), (4, 'old', FALSE)");
    assert.deepEqual(await keysOf("red", "old", "late"), { keys: ["1", "4", "3"], queryJobs: 1 });
    assert.deepEqual(await keysOf("red", "old", "late"), { keys: ["1", "4", "3"], queryJobs: 0 });
  });

  it("is a dry run of a source's query, which refuses a mistake and a query over the cap", async () => {
    // The emulator bills this much for each table that a statement reads.
    const minimum = 10 * 2 ** 20;
    const capped = (maxBytesBilled: number): Run =>
      runOf({ ...manifestIn(warehouse, "trip"), jobs: { labels: {}, maxBytesBilled } });
    const sql = "SELECT COUNT(*) AS n FROM dimensions.car WHERE car_id = 'x'";
    assert.equal(await exportableQuery(capped(minimum), { sql }), sql);
    await assert.rejects(exportableQuery(capped(minimum - 1), { sql }), {
      name: "InputError",
      message: new RegExp(`${minimum} or higher required\\.\\n.*Raise.* the stack's maxBytesBilled`),
    });
    await assert.rejects(exportableQuery(capped(minimum), { sql: "SELECT colour FROM dimensions.car" }), {
      name: "InputError",
      message: /^BigQuery refused the run of trip: .*colour/,
    });
  });
});
