import assert from "node:assert/strict";
import { runPipeline } from "../../../local/beam/index.ts";
import { findDimension } from "../../../model/tables.ts";
import type { ModelDimension } from "../../../model/types.ts";
import { DatastoreClient, type Properties } from "../../../stores/datastore/client.ts";
import { childKey } from "../../../stores/datastore/keys.ts";
import { runSteps, type StepResult } from "../../../stores/pipelines/run.ts";
import { syncDimension } from "../../../stores/sync/index.ts";
import { withDatastore } from "../../support/datastore.ts";
import { useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";
import { BEAM_TIMEOUT_MS, manifestIn } from "./support.ts";

const SCHEMA = `
dimensions:
  - name: Car
    key: car
    key_field: car_key
    source: { datastore: true, max_bad_rows: 1 }
    schema:
      - { name: car_key, type: INTEGER }
      - { name: model_name, type: STRING, renamed_from: car_name }
      - { name: owner, type: STRING }
      - { name: price, type: NUMERIC }
      - { name: bought, type: DATE }
      - { name: opens, type: TIME }
      - { name: seal, type: BYTES }
      - { name: extra, type: JSON }
      - { name: place, type: STRING, backfill: nowhere }
      - { name: tags, type: STRING, mode: REPEATED }
      - { name: engine, type: RECORD, fields: [{ name: litres, type: FLOAT }, { name: turbo, type: BOOLEAN }] }
      - { name: timestamp, type: TIMESTAMP }
`;

const at = (seconds: number, nanos = 0): Properties[string] => ({ timestampValue: { seconds, nanos } });

const ENTITIES: Properties[] = [
  {
    car_key: { integerValue: "9007199254740993" },
    car_name: { stringValue: "Škoda 🚗" },
    owner: { keyValue: { path: [{ kind: "Customer", id: "7" }] } },
    price: { doubleValue: 12.5 },
    bought: at(86_400),
    opens: at(3_600),
    seal: { blobValue: Buffer.from([255, 0]) },
    extra: { entityValue: { properties: { n: { integerValue: "1" } } } },
    place: { geoPointValue: { latitude: 52, longitude: 21.5 } },
    tags: { stringValue: "one" },
    engine: { entityValue: { properties: { litres: { doubleValue: 1.6 }, turbo: { booleanValue: false } } } },
    timestamp: at(1_541_160_065, 571_694_000),
    colour: { stringValue: "no column" },
  },
  { car_key: { integerValue: "2" }, model_name: { stringValue: "first" }, tags: { arrayValue: {} } },
  { car_key: { integerValue: "2" }, model_name: { stringValue: "second" }, extra: { blobValue: Buffer.from("[1]") } },
  { car_key: { stringValue: "no number" } },
];

withDatastore.describe("sync on Beam", function () {
  this.timeout(BEAM_TIMEOUT_MS);
  useServers();

  it("leaves the rows that starform sync leaves, and shares its watermark", async () => {
    const [onBeam, inNode] = [await TestWarehouse.create(SCHEMA), await TestWarehouse.create(SCHEMA)];
    // A named database, which a stack with a prefix has.
    const database = { project: onBeam.settings.datastore.project, database: "named-one" };
    Object.assign(onBeam.settings, { datastore: database });
    const datastore = new DatastoreClient(database);
    const car = findDimension(onBeam.model, "car") as ModelDimension;
    const put = (name: string, properties: Properties): Promise<void> =>
      datastore.commit([{ upsert: { key: childKey(undefined, "Car", name), properties } }]);
    const sync = ({ stores }: TestWarehouse): ReturnType<typeof syncDimension> =>
      syncDimension(stores, datastore, car, { onBadEntity: () => undefined });
    const manifest = manifestIn(onBeam, "car");
    const options = { mysqlPassword: onBeam.settings.mysql.password };
    const run = (): Promise<StepResult[]> =>
      Array.fromAsync(
        runSteps(manifest, onBeam.stores, { launch: () => runPipeline(manifest, { date: "2024-01-01" }, options) }),
      );

    try {
      for (const [index, properties] of ENTITIES.entries()) await put(`car ${index}`, properties);
      const [launch, ...others] = await run();
      assert.deepEqual(launch, { kind: "launch", counters: { read: 4, accepted: 3, rejected: 1 } });
      assert.deepEqual(
        others.map((step) => (step.kind === "check" ? step.result.status : step.kind)),
        ["bigquery", "mysql", "passed", "passed"],
      );
      await sync(inNode);
      const rows = await onBeam.rows("car");
      assert.deepEqual(rows, await inNode.rows("car"));
      assert.deepEqual(
        rows.mysql?.map(({ model_name, place }) => `${model_name} ${place}`),
        ["second nowhere", "Škoda 🚗 POINT(21.5 52)"],
      );

      await put("later", { car_key: { integerValue: "3" } });
      assert.equal((await sync(onBeam)).carried, 1);
      await put("last", { car_key: { integerValue: "4" } });
      assert.deepEqual((await run())[0], { kind: "launch", counters: { read: 1, accepted: 1 } });
    } finally {
      for (const { client, stores } of [onBeam, inNode]) await Promise.all([client.close(), stores.mysql.close()]);
    }
  });
});
