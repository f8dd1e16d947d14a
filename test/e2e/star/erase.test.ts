import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { hashKey } from "../../../model/keys.ts";
import { DatastoreClient } from "../../../stores/datastore/client.ts";
import { childKey, keyText } from "../../../stores/datastore/keys.ts";
import { parseModel } from "../../../schema/load.ts";
import { copiesOf } from "../../../stores/erase/copies.ts";
import { WarehouseClient } from "../../../stores/index.ts";
import { withDatastore } from "../../support/datastore.ts";
import { HttpFaultProxy } from "../../support/fault-proxy.ts";
import { useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";
import { store } from "../datastore/fleet.ts";
import { day, mysqlAlone, valuesOf } from "./support.ts";

const SCHEMA = `
dimensions:
  - name: Person
    key: person
    key_field: person_key
    id_fields: email
    history: true
    renamed_from: human
    schema:
      - { name: person_key, type: INTEGER }
      - { name: email, type: STRING }
      - { name: name, type: STRING }
      - { name: timestamp, type: TIMESTAMP }
  - name: Guest
    key: guest
    key_field: guest_key
    id_fields: [land, number]
    keys: hash
    missing: infer
    schema:
      - { name: guest_key, type: INTEGER }
      - { name: land, type: STRING }
      - { name: number, type: INTEGER }
      - { name: name, type: STRING }
facts:
  - name: visit
    unique_key: [guest_key, timestamp]
    foreign_keys: true
    partition: { field: timestamp, by: day, require_filter: true }
    schema:
      - { name: guest_key, type: INTEGER }
      - { name: timestamp, type: TIMESTAMP }
  - name: sale
    as_of: timestamp
    schema:
      - { name: person_key, type: INTEGER }
      - { name: price, type: INTEGER }
      - { name: timestamp, type: TIMESTAMP }
`;

const person = (key: number, name: string, on = 1) => ({
  person_key: key,
  email: `${name.split(" ")[0]}@example.com`,
  name,
  timestamp: day(on),
});

describe("erase", () => {
  useServers();
  let warehouse: TestWarehouse;
  let client: WarehouseClient;
  let datastore: DatastoreClient;

  before(async () => {
    warehouse = await TestWarehouse.create(SCHEMA);
    client = warehouse.client;
    datastore = new DatastoreClient(warehouse.settings.datastore);
  });
  after(() => client.close());

  const entities = async (kind: string) => (await Array.fromAsync(datastore.keys(kind))).flat().map(keyText);

  /** The keys that person and its staging have anything of, in BigQuery and in MySQL. */
  async function traces(): Promise<string[]> {
    const sql = (at: string) =>
      `SELECT person_key FROM ${at}person UNION DISTINCT SELECT person_key FROM ${at}person_staging ORDER BY 1`;
    const { bigquery, mysql } = warehouse.stores;
    const found = [await bigquery.query(sql("dimensions.")), await mysql.query(sql(""))];
    return found.map((rows) => rows.map((row) => row.person_key).join());
  }

  it("leaves nothing under any key that an id has had: row, versions, tombstone, waiting load or entity", async () => {
    await client.load("person", [person(1, "ann"), person(1, "ann B", 2), person(2, "bob"), person(3, "ann C")]);
    await client.delete("person", [{ person_key: 3 }], { asOf: day(5) });
    await client.load("sale", [
      { person_key: 1, price: 5, timestamp: day(3) },
      { person_key: 2, price: 7, timestamp: day(3) },
    ]);
    await client.load("person", [person(4, "ann D", 6), person(5, "eve", 6)], { merge: false });
    if (withDatastore.isMet) {
      await store(datastore, warehouse.model, "person", [person(2, "bob")]);
      const own = { person_key: { integerValue: 1 }, name: { stringValue: "ann" } };
      await datastore.commit([
        { upsert: { key: childKey(childKey(undefined, "Team", "x"), "Person", "any"), properties: own } },
      ]);
    }
    const backup = "_starform_snapshot_20240101_000000_human_staging";
    await warehouse.stores.bigquery.client.execute(
      `CREATE TABLE dimensions.${backup} (n INT64) OPTIONS (expiration_timestamp = TIMESTAMP '2100-01-01')`,
    );
    await warehouse.stores.mysql.query(`CREATE TABLE ${backup} (n int)`);
    assert.deepEqual(await traces(), ["1,2,3,4,5", "1,2,3,4,5"]);

    const { copies, entities: count, ...result } = await client.erase("person", [{ email: "ann@example.com" }]);
    assert.deepEqual(result, { erased: 1, referrers: [{ table: "sale", column: "person_key", rows: 1 }] });
    assert.deepEqual(await traces(), ["2,5", "2,5"]);
    if (withDatastore.isMet) assert.deepEqual([count, await entities("Person")], [1, ['Person "bob@example.com"']]);
    const until = (place: RegExp) => copies.filter((copy) => place.test(copy.place)).map((copy) => copy.until);
    assert.deepEqual(until(/snapshot .* in BigQuery/), ["2100-01-01T00:00:00.000Z"]);
    assert.equal(until(/snapshot .* in MySQL/).length, 1);
    assert.equal(Math.round((Date.parse(until(/time travel/)[0]!) - Date.now()) / 86_400_000), 7);

    await client.merge("person");
    assert.deepEqual(await valuesOf(warehouse, "person", "name"), ["bob", "eve"]);
    await warehouse.createViews();
    assert.deepEqual(
      await warehouse.stores.bigquery.query("SELECT price, person_name FROM facts.sale_wide ORDER BY 1"),
      [
        { price: "5", person_name: null },
        { price: "7", person_name: "bob" },
      ],
    );
  });

  withDatastore.leavesOut("erases entities too");

  it("lists a stream's messages, and the tables on either side of a table's SQL", async () => {
    const entry = (name: string, source: string) =>
      `{name: ${name}, unique_key: [n], history: true, source: ${source}, schema: [{name: n, type: INTEGER}, {name: timestamp, type: TIMESTAMP}]}`;
    const from = (name: string, other: string) => entry(name, `{sql: "SELECT * FROM {${other}}"}`);
    const model = parseModel(`facts: [${entry("a", "{topic: events}")}, ${from("b", "a")}, ${from("c", "b")}]`);
    const places = await Promise.all(
      model.facts.slice(0, 2).map(async (table) => {
        const copies = await copiesOf({}, model, table, { hasDatastore: false });
        return copies.map(({ place }) => place.split(",")[0]).join("; ");
      }),
    );
    assert.deepEqual(places, [
      "Dead letters; Temporary files; The messages that its Pub/Sub subscription retains; b; c; Your exports",
      "a; c; Your exports",
    ]);
  });

  it("finishes when it is run again after it stopped between the stores", async () => {
    const proxy = await HttpFaultProxy.start();
    const endpoints = { bigquery: proxy.endpoint, mysql: process.env.STARFORM_MYSQL_ENDPOINT };
    const cut = new WarehouseClient(warehouse.model, { ...warehouse.settings, datastore: undefined }, { endpoints });
    proxy.inject({ when: /BEGIN TRANSACTION;\\nDELETE/, fault: { status: 403, reason: "accessDenied" } });
    await assert.rejects(cut.erase("person", [{ email: "eve@example.com" }]), /Injected/).finally(() => proxy.close());
    assert.deepEqual(await traces(), ["2,5", "2"]);
    assert.equal((await client.erase("person", [{ email: "eve@example.com" }])).erased, 1);
    assert.deepEqual(await traces(), ["2", "2"]);
  });

  for (const leader of ["BigQuery", "MySQL"]) {
    it(`refuses a load that had read the row before, where ${leader} leads, and takes a later one`, async () => {
      const through = leader === "MySQL" ? mysqlAlone(warehouse) : client;
      async function* slowly() {
        yield person(6, "kim");
        await sleep(5);
        await through.erase("person", [{ person_key: 6 }]);
      }
      await assert.rejects(through.load("person", slowly()), /were erased after this load began/);
      assert.deepEqual(await traces(), ["2", "2"]);
      assert.equal((await through.load("person", [person(6, "kim")])).added, 1);
      await through.erase("person", [{ person_key: 6 }]);
    });
  }

  it("is not undone by a merge that runs at the same time", async () => {
    await client.load("person", [person(7, "lee")], { merge: false });
    await Promise.all([client.merge("person"), client.erase("person", [{ email: "lee@example.com" }])]);
    assert.deepEqual(await traces(), ["2", "2"]);
  });

  it("keeps a foreign key whole, and takes a fact's rows and an inferred member by their ids", async () => {
    const [gone, kept] = [1, 2].map((number) => ({ land: "NO", number, timestamp: day(number) }));
    await client.load("visit", [gone!, kept!]);
    const properties = { land: { stringValue: "NO" }, number: { integerValue: 1 } };
    if (withDatastore.isMet)
      await datastore.commit([{ upsert: { key: childKey(undefined, "Guest", "g"), properties } }]);
    await assert.rejects(client.erase("guest", [gone!]), /visit has 1 row whose guest_key .* Nothing was erased/);
    await assert.rejects(client.erase("guest", [{ guest_key: -1 }]), /never deleted.*nothing was erased/s);
    await assert.rejects(client.erase("person", [{ name: "bob" }]), /Give it, or email.*nothing was erased/s);
    await assert.rejects(client.erase("sale", [{ price: 5 }]), /has no key/);
    if (withDatastore.isMet) assert.deepEqual(await entities("Guest"), ['Guest "g"']);

    assert.equal((await client.erase("visit", [gone!])).erased, 1);
    const { erased, entities: count } = await client.erase("guest", [gone!]);
    assert.deepEqual([erased, count], [1, withDatastore.isMet ? 1 : undefined]);
    const key = hashKey(["NO", "2"]);
    assert.deepEqual(await valuesOf(warehouse, "visit", "guest_key"), [key]);
    assert.deepEqual(await valuesOf(warehouse, "guest", "guest_key"), ["-1", key]);
    const inferred = await warehouse.stores.mysql.query("SELECT guest_key FROM guest_staging WHERE guest_key > 0");
    assert.deepEqual(
      inferred.map((row) => String(row.guest_key)),
      [key],
    );
  });
});
