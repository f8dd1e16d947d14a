/** Which entities a sync reads. test/e2e/pipelines/sync.test.ts has a whole run, and compares it with `starform sync`. */
import assert from "node:assert/strict";
import { type EntitiesWork, entityBatches, planSync } from "../../../engine/entities/index.ts";
import { toPython } from "../../../engine/python-values.ts";
import type { Run } from "../../../engine/run.ts";
import { type OldSync, upgradeSync } from "../../../manifest/sync.ts";
import { namedParameters } from "../../../stores/bigquery/parameters.ts";
import { DatastoreClient, type Key, type Properties } from "../../../stores/datastore/client.ts";
import { compareKeys } from "../../../stores/datastore/key-ranges.ts";
import { recordedCall, runOf } from "../../engine/support.ts";
import { withDatastore } from "../../support/datastore.ts";
import { useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";
import { manifestIn } from "../pipelines/support.ts";

const SCHEMA = `
dimensions:
  - name: Visitor
    key: visitor
    key_field: id
    source: { datastore: true }
    schema: [{ name: id, type: INTEGER }]
  - name: Sensor
    key: sensor
    key_field: id
    source: { datastore: true, since: true }
    schema: [{ name: id, type: INTEGER }, { name: timestamp, type: TIMESTAMP }]
  - name: Car
    key: car
    key_field: id
    source: { datastore: true, transform: "a:b" }
    schema: [{ name: id, type: INTEGER }, { name: bought, type: DATE, renamed_from: paid }]
`;

const DAY_MS = 24 * 60 * 60 * 1000;

withDatastore.describe("the entities of a pipeline", () => {
  useServers();
  let warehouse: TestWarehouse;
  let datastore: DatastoreClient;

  before(async () => {
    warehouse = await TestWarehouse.create(SCHEMA);
    datastore = new DatastoreClient(warehouse.settings.datastore);
    process.env.STARFORM_MYSQL_PASSWORD = warehouse.settings.mysql.password;
  });
  after(() => {
    delete process.env.STARFORM_MYSQL_PASSWORD;
    return Promise.all([warehouse.client.close(), warehouse.stores.mysql.close()]);
  });

  const runAt = (table: string, time = Date.now()): Run =>
    runOf(manifestIn(warehouse, table), new Date(time).toISOString());

  const upsert = (kind: string, id: number, properties: Properties = {}) => ({
    upsert: {
      key: { path: [{ kind, ...(id % 2 ? { id } : { name: String(id) }) }] },
      properties: { id: { integerValue: id }, ...properties },
    },
  });

  async function read(run: Run) {
    const call = recordedCall();
    const source = await planSync(run, { samplesPerRange: 1 }, call);
    const works = call.items.map(({ item }) => JSON.parse(JSON.stringify(item)) as EntitiesWork);
    const rows: object[] = [];
    for (const work of works)
      for await (const { records } of entityBatches(run, work)) rows.push(...records.map(({ row }) => row));
    const ids = rows.map((row) => Number((row as { id: bigint }).id)).sort((a, b) => a - b);
    return { source, works, rows, ids };
  }

  it("are each in one range of keys, and are read again only once they change, or in full", async () => {
    const ids = Array.from({ length: 1000 }, (_, index) => index + 1);
    for (const some of [ids.slice(0, 500), ids.slice(500)])
      await datastore.commit(some.map((id) => upsert("Visitor", id)));
    const first = await read(runAt("visitor"));
    assert.ok(first.works.length > 2);
    assert.deepEqual(first.ids, ids);

    await warehouse.client.sync("visitor");
    await datastore.commit([upsert("Visitor", 5, { changed: { booleanValue: true } })]);
    assert.deepEqual((await read(runAt("visitor"))).ids, [5]);
    assert.deepEqual((await read({ ...runAt("visitor"), parameters: { full: "true" } })).ids, ids);
  });

  it("are put in order as Datastore orders them", async () => {
    const steps = [{ id: 9 }, { id: 10 }, { name: "10" }, { name: "9" }, { name: "é" }];
    const roots = steps.map((step) => [{ kind: "Thing", ...step }]);
    const paths = [...roots, ...["A", "Thing", "Z"].map((kind) => [{ kind, id: 9 }, ...roots[0]!])];
    await datastore.commit(paths.map((path) => ({ upsert: { key: { path } } })));
    const keys: Key[] = (await Array.fromAsync(datastore.keys("Thing"))).flat();
    assert.equal(keys.length, paths.length);
    assert.deepEqual(keys.toReversed().sort(compareKeys), keys);
    // The emulator compares text as UTF-16, and Datastore as UTF-8.
    assert.ok(compareKeys({ path: [{ name: "\uFFFD" }] }, { path: [{ name: "😀" }] }) < 0);
  });

  it("are read by the version's index under `since`, and all of them once a week", async () => {
    const put = (id: number, time: number) =>
      datastore.commit([upsert("Sensor", id, { timestamp: { timestampValue: { seconds: Math.floor(time / 1000) } } })]);
    const january = (day: number) => Date.UTC(2024, 0, day);
    let loads = 0;
    async function record(run: Run, source: string): Promise<void> {
      const load = ["INT64", String(++loads)] as const;
      const staged_at = ["TIMESTAMP", run.startedAt] as const;
      const parameters = namedParameters({ load, staged_at, rows: ["INT64", "0"], source: ["STRING", source] });
      await run.bigquery.execute(run.pipeline.sync!.since!.record, parameters);
    }

    await put(1, january(10));
    await warehouse.client.sync("sensor");
    await put(2, january(11));
    await put(3, january(9));
    const byIndex = await read(runAt("sensor"));
    assert.deepEqual(byIndex.ids, [2]);
    await record(runAt("sensor"), byIndex.source);
    assert.deepEqual((await read(runAt("sensor"))).ids, []);

    // The week's full read takes the back-dated entity. It counts as the week's even if it is recorded with no rows.
    const nextWeek = runAt("sensor", Date.now() + 7 * DAY_MS);
    const full = await read(nextWeek);
    assert.deepEqual(full.ids, [2, 3]);
    await record(nextWeek, full.source);
    const { works } = await read(runAt("sensor", Date.now() + 8 * DAY_MS));
    assert.deepEqual(works[0]?.since, { field: "timestamp", least: "2024-01-10T00:00:00Z" });

    // An entity that is dated in the future does not hide the others, and a manifest of version 3 reads alike.
    await put(4, Date.now() + 100 * DAY_MS);
    await warehouse.client.sync("sensor");
    await put(5, Date.now());
    const run = runAt("sensor");
    const { watermarkScope, lastWatermark, since, ...rest } = run.pipeline.sync!;
    const state = since!.state.replaceAll("@watermark", "@mark");
    const old: OldSync = { ...rest, markScope: watermarkScope, lastMark: lastWatermark, since: { ...since!, state } };
    const upgraded = await read({ ...run, pipeline: { ...run.pipeline, sync: upgradeSync(old) } });
    assert.deepEqual([upgraded.ids, upgraded.works[0]?.since?.field], [[5], "timestamp"]);
  });

  it("give a transform every property, with times as text and doubles as floats", async () => {
    const inner = { entityValue: { properties: { litres: { doubleValue: 2 } } } };
    await datastore.commit([upsert("Car", 1, { paid: { timestampValue: { seconds: 86_400 } }, engine: inner })]);
    const [row] = (await read(runAt("car"))).rows;
    assert.deepEqual(JSON.parse(toPython(row!)), {
      id: { "\0": ["number", "1"] },
      paid: "1970-01-02T00:00:00Z",
      bought: "1970-01-02",
      engine: { litres: { "\0": ["float", "2"] } },
    });
  });
});
