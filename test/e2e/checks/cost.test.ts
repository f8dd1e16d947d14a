/** What loads, merges and checks would be billed for, and that a check which reads less still finds what is wrong. */
import assert from "node:assert/strict";
import { checkSteps, mergeSteps } from "../../../manifest/steps.ts";
import { partitionScripts } from "../../../manifest/partition.ts";
import { findTable } from "../../../model/tables.ts";
import type { Value } from "../../../model/types.ts";
import { rewindLedger } from "../../../sql/bigquery/ledger.ts";
import { namedParameters } from "../../../stores/bigquery/parameters.ts";
import { type CheckOptions, checkStep, LAST_PASS } from "../../../stores/check/index.ts";
import { withJobScope } from "../../../stores/job-scope.ts";
import { loadRows, stagedTable } from "../../../stores/load/index.ts";
import { WarehouseClient } from "../../../stores/index.ts";
import { parseModel } from "../../../schema/load.ts";
import { METERED, type Usage, usageOf } from "../../support/metering.ts";
import { useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";

const fact = (name: string, partition: string, more = ""): string => `
  - name: ${name}
    unique_key: [id]
    version_field: version
    labels: {${METERED}: "yes"}
    partition: ${partition}
    schema: [{name: id, type: INTEGER}, {name: day, type: DATE}, {name: version, type: INTEGER}${more}]`;
const SHOP = ", {name: shop_key, type: INTEGER}";
const PROMISED = "{field: day, moves_within: 2, require_filter: true}";

const SCHEMA = `
dimensions:
  - {name: Shop, key: shop, key_field: shop_key, schema: [{name: shop_key, type: INTEGER}, {name: timestamp, type: TIMESTAMP}]}
  - {name: Item, key: item, key_field: item_key, id_fields: [item_id], schema: [{name: item_key, type: INTEGER}, {name: item_id, type: STRING}]}
facts:${fact("plain", PROMISED)}${fact("young", PROMISED, SHOP)}${fact("old", PROMISED, SHOP)}${fact("free", "{field: day}")}
  - {name: visit, partition: {field: n, range: {start: 0, end: 100, interval: 10}}, schema: [{name: n, type: INTEGER}${SHOP}]}
  - {name: flat, partition: false, schema: [{name: n, type: INTEGER}${SHOP}]}
  - {name: sold, partition: false, schema: [{name: item_key, type: INTEGER}]}
  - name: edited
    unique_key: [id]
    partition: {field: day}
    # A column that is named like the dataset has the merges spell their paths another way.
    schema: [{name: id, type: INTEGER}, {name: day, type: DATE}, {name: facts, type: STRING}${SHOP}]
  - name: claim
    unique_key: [id]
    version_field: version
    history: true
    deleted_field: gone
    partition: {field: day, expire_days: 30}
    schema:
      - {name: id, type: INTEGER}
      - {name: day, type: DATE}
      - {name: version, type: INTEGER}
      - {name: notes, type: STRING, mode: REPEATED}
      - {name: gone, type: BOOLEAN}
`;

describe("what a run costs", function () {
  useServers();
  let warehouse: TestWarehouse;

  const tableOf = (name: string) => stagedTable(findTable(warehouse.model, name));
  const usage = (work: () => Promise<unknown>): Promise<Usage> => usageOf(warehouse.stores.bigquery.client, work);
  const sql = async (text: string): Promise<Value[][]> =>
    (await warehouse.stores.bigquery.query(text)).map(Object.values);
  /** No key is looked up, so a row may refer to nothing. */
  const load = (name: string, ...rows: object[]) => loadRows(warehouse.stores, tableOf(name), rows);
  const places = (mysql = false) => ({ ...warehouse.settings.bigquery, mysql });
  const stepsOf = (name: string) =>
    checkSteps(warehouse.model, tableOf(name), places()).filter((step) => step.kind === "check");
  async function inDag(name: string): Promise<void> {
    for (const { assertion = "" } of stepsOf(name)) await sql(assertion);
  }
  async function failures(name: string, since?: CheckOptions["since"]): Promise<string[]> {
    const results = await warehouse.client.check({ tables: [name], since });
    return results
      .filter(({ status }) => /failed|error/.test(status))
      .map(({ name, message, status }) => (status === "error" ? `${message}` : name));
  }
  const fill = (name: string, days: number) =>
    sql(
      `INSERT INTO facts.${name} (id, day, version) SELECT n, DATE_SUB(DATE '2024-06-01', INTERVAL n DAY), 1 FROM UNNEST(GENERATE_ARRAY(1, ${days})) AS n`,
    );

  before(async () => {
    warehouse = await TestWarehouse.create(SCHEMA, METERED);
    await load("shop", { shop_key: 1 }, { shop_key: 2 });
    await load("plain", { id: 1, day: "2024-06-01" });
    await Promise.all([fill("young", 10), fill("old", 1000), fill("free", 40)]);
  });
  after(() => warehouse?.stores.mysql.close());

  it("counts the partitions that constants and variables leave, and no others", async () => {
    const counts: number[] = [];
    for (const query of [
      "SELECT 1 FROM facts.free",
      "SELECT 1 FROM facts.free AS f WHERE f.day >= '2024-05-29' AND id > 2",
      "DECLARE low DATE; SET low = (SELECT MAX(day) FROM facts.free); SELECT 1 FROM facts.free WHERE day >= low",
      "SELECT 1 FROM facts.free WHERE day >= (SELECT DATE '2024-05-29')",
      "SELECT 1 FROM facts.free WHERE day >= '2024-05-29' OR id = 1",
      "MERGE facts.free AS t USING (SELECT DATE '2024-05-29' AS day) AS s ON t.day = s.day WHEN MATCHED THEN UPDATE SET version = 1",
    ])
      counts.push((await usage(() => sql(query))).partitions);
    assert.deepEqual(counts, [40, 3, 41, 40, 40, 40]);
  });

  it("loads a few rows in at most 15 statements and 24 reads of a table, in two query jobs and one load job", async () => {
    const counts: number[][] = [];
    for (const [name, row] of Object.entries({
      shop: { shop_key: 3 },
      plain: { id: 2, day: "2024-06-01" },
      free: { id: 1, day: "2024-05-31" },
    })) {
      let bytes = 0;
      const scope = { onBilled: (more: number) => void (bytes += more) };
      const { statements, queryJobs, loadJobs } = await usage(() =>
        withJobScope(scope, () => warehouse.client.load(name, [row])),
      );
      counts.push([statements, bytes / (10 * 2 ** 20), queryJobs, loadJobs]);
    }
    assert.deepEqual(counts, [
      [12, 22, 2, 1],
      [15, 24, 2, 1],
      [14, 22, 2, 1],
    ]);
  });

  it("runs at most 3 statements for a merge with nothing to do", async () => {
    const counts: number[] = [];
    for (const name of ["shop", "plain"]) {
      counts.push((await usage(() => warehouse.client.merge(name))).statements);
      const steps = mergeSteps(tableOf(name), places(name === "shop"));
      const queries = steps.flatMap((step) =>
        step.kind === "mysql" ? step.loadsQuery : "sql" in step ? step.sql : [],
      );
      counts.push((await usage(() => Promise.all(queries.map(sql)))).statements);
    }
    assert.deepEqual(counts, [1, 3, 1, 2]);
  });

  it("reads a small dimension once for a large load", async () => {
    const items = 9;
    await load("item", ...Array.from({ length: items }, (_, n) => ({ item_key: n, item_id: `i${n}` })));
    function* rows(): Generator<object> {
      for (let n = 0; n < 63_000; n++) yield { item_id: `i${Math.floor(n / 7000)}` };
    }
    const { queries } = await usage(() => warehouse.client.load("sold", rows()));
    assert.equal(queries.filter((query) => query.includes("dimensions")).length, 1);
    assert.deepEqual(await sql("SELECT COUNT(DISTINCT item_key), COUNT(*) FROM facts.sold AS s"), [["9", "63000"]]);
  });

  it("reads as many partitions of 1,000 days as of 10 for a day's load and its checks, however they are run", async () => {
    async function partitionsOf(name: string): Promise<number[]> {
      await Promise.all([inDag(name), failures(name, LAST_PASS)]);
      const since = new Date();
      const day = { day: "2024-06-01", version: 2, shop_key: 1 };
      const counts: number[] = [];
      for (const work of [
        () =>
          warehouse.client.load(name, [
            { ...day, id: 0 },
            { ...day, id: 1 },
          ]),
        () => inDag(name),
        async () => assert.deepEqual(await failures(name, LAST_PASS), []),
        async () => assert.deepEqual(await failures(name, since), []),
        () => Promise.all(stepsOf(name).map((step) => checkStep(warehouse.stores, step))),
        () => failures(name),
      ])
        counts.push((await usage(work)).partitions);
      return counts;
    }
    assert.deepEqual(await partitionsOf("young"), [3, 2, 2, 2, 0, 20]);
    assert.deepEqual(await partitionsOf("old"), [3, 2, 2, 2, 0, 2000]);
  });

  it("finds a broken moves_within in a full check, with a remedy that works", async () => {
    await load("young", { id: 9, day: "2024-06-01", version: 2 });
    const [{ status, samples, message = "" }] = await warehouse.client.check({ tables: ["young"] });
    assert.deepEqual([status, samples], ["failed", [{ id: "9", rows: "2" }]]);
    assert.match(message, /^A row whose day changes by more than moves_within \(2\) is added a second time\. Raise/);
    await sql(message.split("\n").at(-1) ?? "");
    assert.deepEqual(await sql("SELECT day FROM facts.young WHERE id = 9 AND day > '2000-01-01'"), [["2024-06-01"]]);
  });

  it("keeps failing until a bad row is corrected, whatever is merged after it", async () => {
    const failing = ["shop_key is in shop"];
    await inDag("visit");
    await load("visit", { n: 5, shop_key: 1 });
    await Promise.all([inDag("visit"), failures("visit", LAST_PASS)]);
    await load("visit", { n: 25, shop_key: 7 });
    assert.deepEqual(await failures("visit", LAST_PASS), failing);
    const since = new Date();
    await load("visit", { n: 95, shop_key: 1 });
    assert.deepEqual([await failures("visit", LAST_PASS), await failures("visit", since)], [failing, []]);
    await assert.rejects(inDag("visit"), /"shop_key is in shop" of visit failed/);
    assert.deepEqual((await checkStep(warehouse.stores, stepsOf("visit")[0])).samples, [{ shop_key: "7", rows: "1" }]);
    await load("shop", { shop_key: 7 });
    await inDag("visit");
  });

  it("checks old rows again once their dimension has lost one, or rows have bypassed the merges", async () => {
    const failing = ["shop_key is in shop"];
    await load("flat", { n: 1, shop_key: 2 });
    const both = () => Promise.all(["visit", "flat"].map((name) => failures(name, LAST_PASS)));
    assert.deepEqual(await both(), [[], []]);
    const since = new Date();
    assert.equal((await warehouse.client.check({ tables: ["flat"], since }))[0]?.status, "skipped");
    // As many rows as before.
    await load("shop", { shop_key: 8 });
    await loadRows(warehouse.stores, tableOf("shop"), [{ shop_key: 2, timestamp: "2024-01-01" }], { deletes: true });
    assert.deepEqual([await both(), await failures("flat", since)], [[[], failing], failing]);
    await sql("DELETE FROM facts.flat WHERE TRUE");
    assert.deepEqual(await both(), [[], []]);
    await sql("INSERT INTO facts.flat (shop_key) VALUES (99); INSERT INTO facts.visit (n, shop_key) VALUES (55, 99)");
    assert.deepEqual(await both(), [failing, failing]);
    await sql("DELETE FROM facts.visit WHERE n = 55");
    await inDag("visit");
    await sql("DELETE FROM dimensions.shop WHERE shop_key = 7");
    await assert.rejects(inDag("visit"), /of visit failed/);
  });

  it("checks the rows that update() wrote, before they are merged", async () => {
    const row = { id: 1, day: "2024-06-01", facts: "a", shop_key: 1 };
    await load("edited", row);
    assert.deepEqual(await failures("edited", LAST_PASS), []);
    const since = new Date();
    await loadRows(warehouse.stores, tableOf("edited"), [{ ...row, facts: "b", shop_key: 99 }], { merge: false });
    await warehouse.client.bigquery("edited").update();
    assert.deepEqual(await sql("SELECT e.facts, shop_key FROM facts.edited AS e"), [["b", "99"]]);
    const failing = ["shop_key is in shop"];
    assert.deepEqual([await failures("edited", LAST_PASS), await failures("edited", since)], [failing, failing]);
    for (const step of mergeSteps(tableOf("edited"), places())) if (step.kind === "bigquery") await sql(step.sql);
    assert.deepEqual(await sql("SELECT COUNT(*) FROM facts.edited_staging"), [["0"]]);
  });

  it("checks old rows again once their dimension was restored, though its ledger agrees with its rows", async () => {
    const [ledger, saved] = ["_starform_loads", "saved"].map((table) => ({ dataset: "dimensions", table }));
    await sql("CREATE TABLE dimensions.saved AS SELECT * FROM dimensions._starform_loads");
    await load("item", { item_key: 50 });
    await load("sold", { item_key: 50 });
    await inDag("sold");
    await sql(`DELETE FROM dimensions.item WHERE item_key = 50; ${rewindLedger(ledger, saved, ["item"], ["item"])}`);
    await warehouse.stores.mysql.query("DELETE FROM item WHERE item_key = 50");
    await assert.rejects(inDag("sold"), /of sold failed/);
  });

  it("compares a dimension's stores again only when either has changed", async () => {
    const reads = async (): Promise<boolean> =>
      (await usage(() => failures("item", LAST_PASS))).queries.some((query) => query.startsWith("SELECT"));
    assert.deepEqual([await reads(), await reads()], [true, false]);
    await warehouse.stores.mysql.query("DELETE FROM item WHERE item_key = 1");
    assert.deepEqual(await failures("item", LAST_PASS), ["BigQuery and MySQL agree"]);
  });

  it("checks a partition that was replaced, and its keys against the others", async () => {
    await inDag("free");
    await sql("INSERT INTO facts.free_staging (id, day, _starform_load) VALUES (30, '2024-06-05', 5)");
    const { client, datasets } = warehouse.stores.bigquery;
    const parameters = namedParameters({
      load: ["INT64", "5"],
      row_count: ["INT64", "1"],
      run_time: ["TIMESTAMP", "2024-06-05T00:00:00Z"],
    });
    await client.execute(partitionScripts(tableOf("free"), datasets)?.replace ?? "", parameters);
    await assert.rejects(inDag("free"), /is unique and not NULL" of free failed/);
  });

  it("says why it reads the whole table, or cannot note its pass, however it is run", async () => {
    const notices = async (): Promise<unknown[]> => [
      (await warehouse.client.check({ tables: ["plain"], since: LAST_PASS }))[0]?.notice,
      (await checkStep(warehouse.stores, stepsOf("plain")[0])).notice,
      (await sql(stepsOf("plain")[0].assertion ?? ""))[0]?.[0] ?? undefined,
    ];
    assert.deepEqual(await notices(), [undefined, undefined, undefined]);
    await load("plain", { id: 3, day: "2024-06-01" });
    await sql("CREATE TABLE facts.aside AS SELECT * FROM facts._starform_loads; DROP TABLE facts._starform_loads");
    const [since] = await warehouse.client.check({ tables: ["plain"], since: new Date() });
    assert.equal(since.status, "passed");
    for (const notice of [since.notice, ...(await notices())])
      assert.match(String(notice), /^The check read the whole table, because .* BigQuery said: .*_starform_loads/);
    await sql("CREATE VIEW facts._starform_loads AS SELECT * FROM facts.aside");
    for (const notice of await notices())
      assert.match(String(notice), /^The check's pass could not be noted .* said: ./);
    await sql("DROP VIEW facts._starform_loads; CREATE TABLE facts._starform_loads AS SELECT * FROM facts.aside");
  });

  it("takes expired versions out of the views at once and out of staging now and then, and no older one returns", async () => {
    const ago = (days: number): string => new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10);
    const claim = (id: number, version: number, days: number): object => ({
      id,
      version,
      day: ago(days),
      notes: ["secret"],
    });
    await warehouse.createViews();
    const staging = await warehouse.stores.bigquery.client.getTable({ dataset: "facts", table: "claim_staging" });
    assert.deepEqual(staging?.clustering?.fields, ["id"]);
    await load("claim", claim(1, 1, 29));
    await load(
      "claim",
      claim(2, 1, 40),
      claim(3, 1, 40),
      claim(3, 2, 1),
      claim(4, 1, 1),
      claim(4, 2, 40),
      claim(5, 1, 1),
      claim(5, 2, 40),
    );
    await loadRows(warehouse.stores, tableOf("claim"), [{ id: 5, version: 3 }], { deletes: true });
    const views = async (): Promise<string[]> =>
      (
        await Promise.all(
          [
            "id, version FROM facts.claim_latest",
            "id, valid_from, valid_to FROM facts.claim_history",
            "id, version FROM facts.claim_as_of(2)",
          ].map((rest) => sql(`SELECT ${rest} ORDER BY 1, 2`)),
        )
      ).map((rows) => rows.join(" "));
    const stored = async (): Promise<string> =>
      (
        await sql(
          "SELECT id, version, ARRAY_LENGTH(notes) > 0 FROM facts.claim_staging WHERE _starform_load > 0 ORDER BY 1, 2",
        )
      )
        .map(([id, version, isWhole]) => `${id}.${version}${isWhole ? "" : "-"}`)
        .join(" ");
    const shown = ["1,1 3,2", "1,1, 3,2, 4,1,2 5,1,2", "1,1 3,2"];
    const unswept = "1.1 2.1 3.1 3.2 4.1 4.2 5.1 5.2 5.3-";
    assert.deepEqual([await views(), await stored()], [shown, unswept]);

    await sql(
      "UPDATE facts._starform_loads SET recorded_at = TIMESTAMP_SUB(recorded_at, INTERVAL 3 DAY) WHERE event = 'swept'",
    );
    const undeployed = parseModel(SCHEMA.replace("expire_days: 30", "expire_days: 5"), { onWarning: () => undefined });
    await new WarehouseClient(undeployed, warehouse.settings).merge("claim");
    assert.equal(await stored(), unswept);
    await warehouse.client.merge("claim");
    assert.deepEqual([await views(), await stored()], [shown, "1.1 3.2 4.1 4.2- 5.1 5.2- 5.3-"]);
    assert.equal((await usage(() => warehouse.client.merge("claim"))).statements, 1);
  });
});
