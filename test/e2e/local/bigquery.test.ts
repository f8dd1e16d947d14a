// The local BigQuery must refuse what BigQuery refuses, and keep what BigQuery keeps.
import assert from "node:assert/strict";
import { Readable } from "node:stream";
import { BigQueryClient } from "../../../stores/bigquery/client.ts";
import type { Api } from "../../../stores/bigquery/rest.ts";
import { freshStores, useServers } from "../../support/servers.ts";

const LAYOUT = "PARTITION BY DATE(seen) CLUSTER BY city";

describe("the local BigQuery", function () {
  useServers();
  let bigquery: BigQueryClient;

  const get = async (table: string): Promise<Api.ITable> => (await bigquery.getTable({ dataset: "facts", table }))!;
  const patch = (table: string, body: object, headers?: Record<string, string>) =>
    bigquery.request({ method: "PATCH", path: ["datasets", "facts", "tables", table], body, headers });
  const insert = (tableId: string, body: object) =>
    bigquery.request({
      method: "POST",
      path: ["datasets", "facts", "tables"],
      body: { tableReference: { tableId }, ...body },
    });

  function create(table: string, options = ""): Promise<unknown> {
    return bigquery.execute(`
      CREATE TABLE facts.${table} (
        id INT64 NOT NULL OPTIONS (description = 'the key'), seen TIMESTAMP, city STRING, n INT64 OPTIONS (description = 'a count'),
        price NUMERIC(10, 2), big BIGNUMERIC, parts ARRAY<STRUCT<code STRING NOT NULL OPTIONS (description = 'inner')>>,
        PRIMARY KEY (id) NOT ENFORCED
      ) ${LAYOUT} ${options};
      INSERT facts.${table} VALUES (1, TIMESTAMP '2024-01-01', 'Oslo', 7, 1.25, BIGNUMERIC '0.123456789012', [STRUCT('a')])`);
  }

  before(async () => {
    bigquery = new BigQueryClient((await freshStores()).bigquery);
    await create("t");
  });

  const refusedSql: [string, RegExp][] = [
    ["ALTER TABLE facts.t RENAME TO u", /cannot be renamed, because it has primary/],
    ...Object.entries({ id: "a primary", seen: "the partitioning", city: "the clustering" }).flatMap(([column, role]) =>
      [`RENAME COLUMN ${column} TO other`, `DROP COLUMN ${column}`, `ALTER COLUMN ${column} SET DATA TYPE NUMERIC`].map(
        (action): [string, RegExp] => [`ALTER TABLE facts.t ${action}`, new RegExp(`because ${role}`)],
      ),
    ),
    ["ALTER TABLE facts.t ALTER COLUMN n SET DATA TYPE STRING", /is assignable to the new type/],
    ["ALTER TABLE facts.t ALTER COLUMN price SET DATA TYPE NUMERIC(10, 3)", /is assignable to the new type/],
    ["ALTER TABLE facts.t ADD COLUMN more INT64 NOT NULL", /Cannot add required/],
    ["ALTER TABLE facts.t ADD PRIMARY KEY (n) NOT ENFORCED", /Already Exists/],
    ["CREATE OR REPLACE TABLE facts.t AS SELECT * FROM facts.t", /different partitioning spec/],
    ["BEGIN TRANSACTION; DROP TABLE facts.t; COMMIT TRANSACTION", /not supported in a transaction/],
  ];
  for (const [sql, message] of refusedSql) {
    it(`refuses ${sql}`, async () => {
      const before = await get("t");
      await assert.rejects(bigquery.execute(sql), message);
      assert.deepEqual(await get("t"), before);
    });
  }

  it("refuses the patches that BigQuery refuses", async () => {
    const fields = (await get("t")).schema!.fields!;
    const withField = (name: string, change: object) =>
      fields.map((field) => (field.name === name ? { ...field, ...change } : field));
    const cases: [object[], RegExp][] = [
      [[...fields, { name: "more", type: "STRING", mode: "required" }], /Cannot add required/],
      [[...fields, { name: "CITY", type: "STRING" }], /already exists in schema/],
      [[{ name: "first", type: "STRING" }, ...fields], /Precondition Failed/],
      [withField("n", { type: "NUMERIC" }), /changed type from INTEGER to NUMERIC/],
      [withField("n", { mode: "REQUIRED" }), /changed mode from NULLABLE to REQUIRED/],
      [withField("parts", { fields: [{ name: "other", type: "STRING" }] }), /Cannot remove field: code/],
    ];
    for (const [wanted, message] of cases) await assert.rejects(patch("t", { schema: { fields: wanted } }), message);
    await assert.rejects(patch("t", { timePartitioning: { type: "MONTH" } }), /Cannot change partitioning/);
    await assert.rejects(
      insert("bad", { schema: { fields: [{ name: "x", type: "FLOAT64" }] }, clustering: { fields: ["x"] } }),
      /not supported for clustering/,
    );
  });

  it("keeps values and descriptions through the changes that BigQuery allows", async () => {
    await create("altered");
    await bigquery.execute(`
      ALTER TABLE facts.altered RENAME COLUMN n TO amount;
      ALTER TABLE facts.altered ALTER COLUMN amount SET DATA TYPE NUMERIC;
      ALTER TABLE facts.altered ALTER COLUMN price SET DATA TYPE BIGNUMERIC;
      ALTER TABLE facts.altered ADD COLUMN IF NOT EXISTS note STRING OPTIONS (description = 'new');
      ALTER TABLE facts.altered SET OPTIONS (partition_expiration_days = 36500);
      ALTER TABLE facts.altered DROP PRIMARY KEY;
      ALTER TABLE facts.altered RENAME TO moved`);
    const { schema, timePartitioning } = await get("moved");
    const fields = schema!.fields!;
    fields.find(({ name }) => name === "parts")!.fields!.push({ name: "size", type: "INT64" });
    await patch("moved", { schema });

    assert.deepEqual(fields.slice(3, 5), [
      { name: "amount", type: "NUMERIC", mode: "NULLABLE", description: "a count" },
      { name: "price", type: "BIGNUMERIC", mode: "NULLABLE" },
    ]);
    assert.equal(fields.at(-1)!.description, "new");
    assert.equal(timePartitioning!.expirationMs, String(36500 * 86_400_000));
    assert.deepEqual(await bigquery.query("SELECT amount, price, big, parts FROM facts.moved"), [
      { amount: "7", price: "1.25", big: "0.123456789012", parts: [{ code: "a", size: null }] },
    ]);
  });

  it("gives a snapshot, and a clone of it, the definition of their source", async () => {
    await create("source", "OPTIONS (require_partition_filter = TRUE)");
    await bigquery.execute(
      "CREATE SNAPSHOT TABLE IF NOT EXISTS `facts`.`snap` CLONE `facts`.`source` OPTIONS (expiration_timestamp = TIMESTAMP '2100-01-01T00:00:00.123Z'); " +
        "CREATE TABLE facts.back CLONE facts.snap",
    );
    assert.equal((await get("snap")).expirationTime, String(Date.parse("2100-01-01T00:00:00.123Z")));
    const [source, back] = [await get("source"), await get("back")];
    assert.deepEqual(source.schema!.fields!.at(-1)!.fields, [
      { name: "code", type: "STRING", mode: "REQUIRED", description: "inner" },
    ]);
    for (const key of ["schema", "timePartitioning", "clustering", "tableConstraints", "numRows", "type"] as const) {
      assert.deepEqual(back[key], source[key], key);
    }
  });

  it("wants a required partition filter once in a MERGE, and runs one in a transaction", async () => {
    await create("filtered", "OPTIONS (require_partition_filter = TRUE)");
    const merge = (filter: string): string =>
      `MERGE facts.filtered AS t USING (SELECT 1 AS id) AS s ON t.id = s.id ${filter} WHEN MATCHED THEN UPDATE SET n = 8`;
    await assert.rejects(bigquery.execute(merge("")), /without a filter over column/);
    await assert.rejects(bigquery.execute("DELETE FROM facts.filtered WHERE id = 1"), /without a filter over column/);
    await bigquery.execute(`BEGIN TRANSACTION; ${merge("AND t.seen >= TIMESTAMP '2024-01-01'")}; COMMIT TRANSACTION`);
    assert.deepEqual(await bigquery.query("SELECT n FROM facts.filtered WHERE seen IS NOT NULL"), [{ n: "8" }]);
  });

  it("clones and retypes an empty table, and keeps its columns required", async () => {
    await bigquery.execute(`
      CREATE TABLE facts.vacant (id INT64 NOT NULL);
      ALTER TABLE facts.vacant ALTER COLUMN id SET DATA TYPE NUMERIC;
      CREATE TABLE facts.vacant_clone CLONE facts.vacant`);
    assert.deepEqual((await get("vacant_clone")).schema!.fields, [{ name: "id", type: "NUMERIC", mode: "REQUIRED" }]);
  });

  it("loads a string into a JSON column as a JSON string", async () => {
    await bigquery.execute("CREATE TABLE facts.documents (n INT64, j JSON)");
    const lines = ['{"n":1,"j":"12"}\n', '{"n":2,"j":{"a":12}}\n'];
    const fields = [
      { name: "n", type: "INTEGER", mode: "NULLABLE" },
      { name: "j", type: "JSON", mode: "NULLABLE" },
    ] as const;
    await bigquery.load(
      { dataset: "facts", table: "documents" },
      { fields, open: () => Readable.from(lines.map((line) => Buffer.from(line))) },
    );
    assert.deepEqual(await bigquery.query("SELECT j FROM facts.documents ORDER BY n"), [
      { j: '"12"' },
      { j: '{"a":12}' },
    ]);
  });

  it("swaps the names of two columns in one statement", async () => {
    await bigquery.execute(`
      CREATE TABLE facts.swapped AS SELECT 1 AS a, 'x' AS b;
      ALTER TABLE facts.swapped RENAME COLUMN a TO b, RENAME COLUMN b TO a`);
    assert.deepEqual(await bigquery.query("SELECT * FROM facts.swapped"), [{ b: "1", a: "x" }]);
  });

  it("makes a view and a table function over a table that requires a filter, and lists only the view", async () => {
    await create("base", "OPTIONS (require_partition_filter = TRUE)");
    await insert("base_view", { view: { query: "SELECT id, seen FROM facts.base", useLegacySql: false } });
    await bigquery.execute(
      "CREATE TABLE FUNCTION facts.base_function(k INT64) AS SELECT * FROM facts.base WHERE id = k",
    );
    const names = (await bigquery.listTables("facts")).map(({ tableReference }) => tableReference!.tableId!);
    assert.deepEqual(
      names.filter((name) => name.startsWith("base")),
      ["base", "base_view"],
    );
  });

  it("knows whether a function exists", async () => {
    const define = (head: string, n: number) => bigquery.execute(`CREATE ${head} facts.constant() AS (${n})`);
    const value = async () => (await bigquery.query("SELECT facts.constant() AS n"))[0]?.n;
    await define("FUNCTION IF NOT EXISTS", 1);
    await define("FUNCTION IF NOT EXISTS", 2);
    assert.equal(await value(), "1");
    await bigquery.execute("DROP FUNCTION IF EXISTS facts.constant");
    await define("FUNCTION IF NOT EXISTS", 3);
    assert.equal(await value(), "3");
  });

  it("counts only the rows that remain", async () => {
    await bigquery.execute(
      "CREATE TABLE facts.counted AS SELECT * FROM UNNEST([1, 2, 3]) AS x; DELETE FROM facts.counted WHERE x > 1",
    );
    assert.equal((await get("counted")).numRows, "1");
    for (const [change, rows] of [
      ["INSERT INTO facts.counted SELECT * FROM UNNEST([4, 5, 6, 7])", "5"],
      ["DELETE FROM facts.counted WHERE x = 4; DELETE FROM facts.counted WHERE x = 5", "3"],
      ["UPDATE facts.counted SET x = 8 WHERE x = 7", "3"],
      ["MERGE facts.counted AS t USING (SELECT 8 AS x) AS s ON t.x = s.x WHEN MATCHED THEN DELETE", "2"],
      ["TRUNCATE TABLE facts.counted", "0"],
    ] as const) {
      await bigquery.execute(change);
      assert.equal((await get("counted")).numRows, rows, change);
    }
  });

  it("changes a view's query, also once its table has lost the column", async () => {
    await create("viewed");
    await insert("v", { view: { query: "SELECT n FROM facts.viewed", useLegacySql: false } });
    await bigquery.execute("ALTER TABLE facts.viewed RENAME COLUMN n TO amount");
    assert.equal((await get("v")).type, "VIEW");
    await patch("v", { view: { query: "SELECT amount FROM facts.viewed", useLegacySql: false } });
    assert.deepEqual(await bigquery.query("SELECT * FROM facts.v"), [{ amount: "7" }]);
  });

  it("lets one of several writers with the same etag win", async () => {
    await create("raced");
    const headers = { "If-Match": (await get("raced")).etag! };
    const results = await Promise.allSettled(
      ["a", "b", "c", "d"].map((description) => patch("raced", { description }, headers)),
    );
    assert.equal(results.filter(({ status }) => status === "fulfilled").length, 1);
  });

  it("reports conflicting transactions so that a client retries them", async () => {
    await create("counter");
    const add = "BEGIN TRANSACTION; UPDATE facts.counter SET n = n + 1 WHERE TRUE; COMMIT TRANSACTION";
    await Promise.all([1, 2, 3].map(() => bigquery.execute(add)));
    assert.deepEqual(await bigquery.query("SELECT n FROM facts.counter"), [{ n: "10" }]);
  });
});
