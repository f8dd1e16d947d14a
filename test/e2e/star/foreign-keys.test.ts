import assert from "node:assert/strict";
import { check, type CheckedBatch } from "../../../engine/check.ts";
import type { RowProblem } from "../../../rows/values/index.ts";
import { recordedCall, recordsWork, runOf } from "../../engine/support.ts";
import { hashKey } from "../../../model/keys.ts";
import { findTable } from "../../../model/tables.ts";
import { isSeeded } from "../../../model/traits.ts";
import { parseModel } from "../../../schema/load.ts";
import { WarehouseClient } from "../../../stores/index.ts";
import { loadRows, stagedTable } from "../../../stores/load/index.ts";
import { sqlSeed } from "../../../stores/seed.ts";
import { useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";
import { manifestIn } from "../pipelines/support.ts";
import { withSql } from "../sql/star.ts";
import { linesOf, valuesOf } from "./support.ts";

const SCHEMA = `
dimensions:
  - { name: Day, key: day, model_based: false, missing: unknown, generator: { from: 2024-01-01, to: 2024-03-31 } }
  - { name: Time, key: time, model_based: false, schema: [{ name: time_key, type: INTEGER }] }
  - name: Shop
    key: shop
    key_field: shop_key
    id_fields: [shop_id]
    history: true
    schema: [{ name: shop_key, type: INTEGER }, { name: shop_id, type: STRING }, { name: timestamp, type: TIMESTAMP }]
  - name: Guest
    key: guest
    key_field: guest_key
    id_fields: [guest_id]
    keys: hash
    missing: infer
    schema: [{ name: guest_key, type: INTEGER }, { name: guest_id, type: STRING }]
  - { name: Item, key: item, key_field: sku, schema: [{ name: sku, type: STRING }] }
facts:
  - name: sale
    unique_key: [id]
    foreign_keys: true
    as_of: false
    source: { files: "sales/*" }
    schema:
      - { name: id, type: INTEGER }
      - { name: day_key, type: INTEGER, from: sold_on }
      - { name: time_key, type: INTEGER }
      - { name: shop_key, type: INTEGER }
      - { name: guest_key, type: INTEGER }
      - { name: sku, type: STRING, from: SKU }
`;

const COLUMNS = ["id", "day_key", "time_key", "shop_key", "guest_key", "sku"];

const ORPHANS: readonly [row: Record<string, string | number>, problem: RegExp][] = [
  [{ shop_key: 9 }, /shop has no row with shop_key "9", and it is a foreign key\. Load and merge shop first/],
  [{ guest_key: 7 }, /guest has no row with guest_key "7"/],
  [{ sku: "none" }, /item has no row with SKU "none"/],
  [{ sold_on: "2025-01-02" }, /is outside day, which runs from 2024-01-01 to 2024-03-31, and it is a foreign key/],
  [{ day_key: 20240231 }, /day has no row with day_key "20240231"/],
  [{ time_key: 120030 }, /time has no row with time_key "120030"/],
  [{ shop_key: -1 }, /shop has no row with shop_key "-1"/],
  [{ shop_id: "staged" }, /shop has no row with shop_id "staged"/],
];

describe("a declared foreign key", () => {
  useServers();
  let warehouse: TestWarehouse;
  let client: WarehouseClient;
  const bigquery = (sql: string) => warehouse.stores.bigquery.client.query(sql);
  const clientOf = (schema: string, sql?: string) => {
    const model = parseModel(schema, { onWarning: () => undefined });
    return new WarehouseClient(sql ? withSql(model, "sale", sql) : model, { bigquery: warehouse.settings.bigquery });
  };
  const sales = () => valuesOf(warehouse, "sale", ...COLUMNS);
  const declared = async () => {
    const table = await warehouse.stores.bigquery.client.getTable({ dataset: "facts", table: "sale" });
    return (table?.tableConstraints?.foreignKeys ?? []).map(({ name }) => name).sort();
  };
  const selectOf = (rows: readonly Record<string, string | number>[]) => {
    const names = [...new Set(rows.flatMap(Object.keys))];
    const cells = (row: (typeof rows)[number]) =>
      names.map((name) => `${JSON.stringify(row[name] ?? null)} AS ${name}`);
    return rows.map((row) => `SELECT ${cells(row).join(", ")}`).join(" UNION ALL ");
  };

  before(async () => {
    warehouse = await TestWarehouse.create(SCHEMA);
    client = clientOf(SCHEMA);
    for (const table of ["day", "time"].map((name) => findTable(warehouse.model, name)).filter(isSeeded))
      await sqlSeed(warehouse.stores.bigquery, table).fill();
    await client.load("shop", [{ shop_key: 1, shop_id: "a" }]);
    await client.load("item", [{ sku: "pen" }]);
    await bigquery(`INSERT INTO dimensions.day (day_key) VALUES (99991231);
      INSERT INTO dimensions.shop_staging (shop_key, shop_id, _starform_staged_at) VALUES (2, 'staged', CURRENT_TIMESTAMP())`);
  });
  afterEach(() => bigquery("DELETE FROM facts.sale WHERE TRUE"));
  after(() => Promise.all([warehouse.client.close(), warehouse.stores.mysql.close()]));

  const GOOD: Record<string, string | number>[] = [
    { id: 1, sold_on: "2024-02-01", time_key: 120000, shop_key: 1, guest_id: "new", sku: "pen" },
    { id: 2, day_key: 99991231, shop_id: "a", guest_key: -1 },
    { id: 3 },
  ];
  const LOADED = [`1 20240201 120000 1 ${hashKey(["new"])} pen`, "2 99991231 null 1 -1 null", "3 -1 null null -1 null"];

  const MIXED = [...GOOD, ...ORPHANS.map(([row], index) => ({ id: 10 + index, ...row }))];

  function assertOrphans(problems: readonly string[]): void {
    assert.equal(problems.length, ORPHANS.length, problems.join("\n"));
    ORPHANS.forEach(([, problem], index) => assert.match(problems[index]!, problem));
  }

  it("makes a bad row of each key that the dimension's table lacks", async () => {
    const problems: string[] = [];
    const notices: string[] = [];
    await client.load("sale", MIXED, {
      onBadRow: (bad) => problems.push(...bad.problems.map(({ reason }) => reason)),
      onNotice: (notice) => notices.push(notice),
    });
    assert.deepEqual(await sales(), LOADED);
    assertOrphans(problems);
    assert.deepEqual(notices, ["guest lacks 1 id, and has a placeholder until its row comes."]);
    await assert.rejects(client.bigquery("sale").load([{ id: 4, shop_key: 9 }], { to: "table" }), ORPHANS[0]![1]);
  });

  it("holds for a table's SQL", async () => {
    // A refusal shows five of the bad rows.
    for (const orphans of [ORPHANS.slice(0, 4), ORPHANS.slice(4)]) {
      const sql = selectOf(orphans.map(([row], id) => ({ id, ...row })));
      await assert.rejects(clientOf(SCHEMA, sql).runSql("sale"), ({ message }: Error) => {
        for (const problem of [/gives 4 bad rows/, ...orphans.map(([, words]) => words)])
          assert.match(message, problem);
        return true;
      });
    }
    await bigquery("DELETE FROM dimensions.guest WHERE guest_key != -1");
    await clientOf(SCHEMA, selectOf(GOOD)).runSql("sale");
    assert.deepEqual(await sales(), LOADED);
  });

  it("holds for a pipeline and a stream", async () => {
    await bigquery("DELETE FROM dimensions.guest WHERE guest_key != -1");
    const { work, blob } = recordsWork(MIXED);
    const run = runOf(manifestIn(warehouse, "sale"));
    const call = recordedCall([blob]);
    await check(run, { work, asRows: true }, call);
    const [{ item, blobs }] = call.items as [{ item: CheckedBatch; blobs: string[] }];
    assert.deepEqual([linesOf(JSON.parse(blobs[0]!), ...COLUMNS), item.findings], [LOADED, []]);
    const notes = item.rejected.map(([, letter]) => JSON.parse(letter)._starform_rejected);
    assertOrphans(notes.flatMap(({ problems }) => problems.map(({ reason }: RowProblem) => reason)));
  });

  it("fails its check for a key that only the dimension's history has", async () => {
    await bigquery("INSERT INTO facts.sale (id, shop_key) VALUES (1, 2)");
    const results = await client.check({ tables: ["sale"] });
    assert.deepEqual(
      results.filter(({ status }) => status !== "passed").map(({ name }) => name),
      ["shop_key is in shop"],
    );
  });

  it("holds against a schema that has dropped it, until that is deployed", async () => {
    const undeclaring = clientOf(SCHEMA.replace("foreign_keys: true", ""));
    await assert.rejects(undeclaring.load("sale", [{ id: 1, shop_key: 9 }]), /sale\.day_key is a foreign key/);
    await assert.rejects(undeclaring.delete("item", [{ sku: "pen" }]), /no longer declares it, so deploy first/);
    await client.load("sale", [{ id: 1, sku: "pen" }]);
    await assert.rejects(undeclaring.erase("item", [{ sku: "pen" }]), /sale has 1 row whose sku is to be erased/);
  });

  it("goes by the days that are deployed, and not by those of the schema", async () => {
    const ahead = clientOf(SCHEMA.replace("2024-03-31", "2024-12-31"));
    await assert.rejects(ahead.load("sale", [{ id: 1, sold_on: "2024-06-01" }]), /day has no row .* deploy/);
  });

  it("gives no row the key -1 while the dimension lacks that row", async () => {
    await bigquery("DELETE FROM dimensions.day WHERE day_key = -1; DELETE FROM dimensions.guest WHERE guest_key = -1");
    const undated = client.load("sale", [{ id: 1 }]);
    await assert.rejects(undated, /day has no row with day_key "-1"/);
    const unnamed = clientOf(SCHEMA, "SELECT 1 AS id, 20240101 AS day_key").runSql("sale");
    await assert.rejects(unnamed, /guest has no row with guest_key "-1".* --refresh/);
    await bigquery("INSERT INTO dimensions.day (day_key) VALUES (-1)");
    await client.load("sale", [{ id: 1 }]);
    assert.deepEqual(await bigquery("SELECT COUNT(*) AS n FROM dimensions.guest WHERE guest_key = -1"), [{ n: "1" }]);
  });

  it("keeps a row from being erased while a fact that waits, or is being loaded, holds its key", async () => {
    await client.load("item", [{ sku: "ink" }]);
    await client.load("sale", [{ id: 1, sku: "ink" }], { merge: false });
    await assert.rejects(client.erase("item", [{ sku: "ink" }]), /sale has 1 row .* Nothing was erased/);
    await client.merge("sale");
    await client.delete("sale", [{ id: 1 }]);

    // The erasure comes between the load's look-ups and its commit.
    const { ledger } = warehouse.stores.bigquery;
    const erasing = {
      ...warehouse.stores.bigquery,
      ledger: {
        ...ledger,
        async commit(...args: Parameters<typeof ledger.commit>) {
          await client.erase("item", [{ sku: "ink" }]);
          return ledger.commit(...args);
        },
      },
    };
    const { model } = warehouse;
    const sale = stagedTable(findTable(model, "sale"));
    await assert.rejects(
      loadRows({ bigquery: erasing }, sale, [{ id: 2, sku: "ink" }], { model, merge: false }),
      /were erased after this load began/,
    );
  });

  it("is lifted when its dimension is made anew, and declared again only once every row keeps it", async () => {
    await client.load("sale", [{ id: 1, sku: "pen" }]);
    await client.bigquery("item").createTable({ recreate: true });
    assert.deepEqual(await declared(), ["fk_day_key", "fk_guest_key", "fk_shop_key", "fk_time_key"]);
    await assert.rejects(client.bigquery("sale").updateTable(), /sale\.sku holds keys that item lacks: pen\./);
    await client.load("item", [{ sku: "pen" }]);
    await client.bigquery("sale").updateTable();
    assert.equal((await declared()).length, 5);
    await clientOf(SCHEMA.replace("foreign_keys: true", "")).bigquery("sale").updateTable();
    assert.deepEqual(await declared(), []);
  });
});
