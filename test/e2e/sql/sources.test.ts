import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { InputError } from "../../../model/errors.ts";
import { hashKey } from "../../../model/keys.ts";
import { hashKeySql } from "../../../sql/bigquery/hash-key.ts";
import { stringLiteral } from "../../../sql/bigquery/quote.ts";
import type { RunSqlOptions } from "../../../stores/index.ts";
import { useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";
import { runWithSql, STAR } from "./star.ts";

describe("a table's SQL", () => {
  useServers();
  let warehouse: TestWarehouse;
  let notices: string[];

  function run(table: string, sql: string, options: RunSqlOptions = {}) {
    notices = [];
    return runWithSql(warehouse, table, sql, { ...options, onNotice: (notice) => notices.push(notice) });
  }

  const refused = (table: string, sql: string, words: RegExp, options?: RunSqlOptions) =>
    assert.rejects(run(table, sql, options), (error: Error) => {
      assert.ok(error instanceof InputError, error.stack);
      assert.match(error.message, words);
      return true;
    });

  /** Those that both stores have. */
  async function rowsOf(table: string) {
    const { bigquery, mysql = bigquery } = await warehouse.rows(table);
    assert.deepEqual(mysql, bigquery);
    return bigquery;
  }

  before(async () => {
    warehouse = await TestWarehouse.create(STAR);
  });
  after(() => warehouse?.client.close());

  it("makes the keys that a load makes", async () => {
    const file = new URL("../../fixtures/hash-keys.json", import.meta.url);
    const vectors = JSON.parse(readFileSync(file, "utf8")) as { ids: string[]; key: string }[];
    const cells = [...vectors.map(({ ids }) => ids.map(stringLiteral)), ["42", "DATE '2024-02-29'"]].map(hashKeySql);
    const [row] = await warehouse.stores.bigquery.query(`SELECT ${cells.join(", ")}`);
    assert.deepEqual(Object.values(row!), [...vectors.map(({ key }) => key), hashKey(["42", "2024-02-29"])]);

    const manual = readFileSync(new URL("../../../docs/keys.md", import.meta.url), "utf8");
    const [, query] = /In GoogleSQL.*?```sql\n(.*?)```/s.exec(manual)!;
    const ofManual = await warehouse.stores.bigquery.query(`WITH ids AS (SELECT 'Zoë😀' AS a, '' AS b) ${query}`);
    assert.deepEqual(ofManual, [{ key: vectors.at(-1)!.key }]);
  });

  it("takes a snapshot of a dimension that refers to itself, into both stores", async () => {
    const sql = `WITH RECURSIVE line AS (SELECT 1 AS n UNION ALL SELECT n + 1 FROM line WHERE n < 3)
      SELECT CONCAT('c', CAST(n AS STRING)) AS customerID, 'Oslo' AS city, CONCAT('c', CAST(n + 1 AS STRING)) AS parent FROM line; -- done`;
    const result = await run("customer", sql, { asOf: "2024-03-01T00:00:00Z" });
    assert.deepEqual([result.added, notices], [3, ["customer lacks 1 id, and has a placeholder until its row comes."]]);
    const rows = await rowsOf("customer");
    assert.equal(rows.length, 5);
    assert.deepEqual(
      rows.find(({ customer_id }) => customer_id === "c3"),
      {
        customer_key: hashKey(["c3"]),
        customer_id: "c3",
        city: "Oslo",
        parent_key: hashKey(["c4"]),
        timestamp: "2024-03-01T00:00:00Z",
      },
    );

    await refused("customer", sql, /has one as of 2024-03-01/, { asOf: "2024-02-01" });
    await refused("customer", "SELECT 'c1' AS customer_id, 'new' AS parent", /would delete 2 of the table's 3 rows/);
    await refused("customer", "SELECT id AS customer_id FROM UNNEST(['a']) AS id WHERE FALSE", /gives no rows/);
    await refused("customer", "SELECT 'c1' AS customer_id, 7 AS customer_key", /Starform makes the key.*not 7/);
    assert.deepEqual(await rowsOf("customer"), rows);
  });

  it("deletes by id, also a row of the same result", async () => {
    await run("shop", "SELECT n AS shop_key, 'A' AS chain, n * 10 AS number FROM UNNEST([1, 2, 3]) AS n");
    const result = await run("shop", "SELECT 'D' AS op, 'A' AS chain, number FROM UNNEST([30, 99]) AS number");
    assert.equal(result.deleted, 1);
    assert.equal(notices.at(-1), "1 delete names an id that no row has.");
    assert.deepEqual(
      (await rowsOf("shop")).map(({ is_deleted }) => is_deleted),
      [false, false, false, true],
    );
    await refused("shop", "SELECT 'D' AS op, -1 AS shop_key", /never deleted/);
  });

  it("fills a fact's keys as a load of the same rows does", async () => {
    const columns = ["saleId", "customer_id", "chain", "number", "paid", "netAmount", "timestamp", "op"];
    const rows = [
      [1, "c1", "A", 10, "2024-03-02", "1.50", "2024-03-02 03:30:15Z", null],
      [2, "new", "A", 30, "2024-03-02T02:00:00Z", "2", "2024-03-02 15:00:00Z", null],
      [3, null, "a", 10, "2025-01-05", null, "2024-07-01 03:59:59Z", null],
      [4, "c2", "A", null, null, "4", "2024-03-02 15:00:00Z", null],
      [4, "c2", "A", null, null, "5", "2024-03-01 15:00:00Z", null],
      [5, "c2", "A", 20, null, "5", "2024-03-01 15:00:00Z", null],
      [5, "gone", null, null, null, "junk", "2024-03-03 15:00:00Z", "D"],
    ];
    const literal = (value: unknown) => (typeof value === "string" ? stringLiteral(value) : String(value));
    const selects = rows.map(
      (row) => `SELECT ${row.map((value, index) => `${literal(value)} AS ${columns[index]}`).join(", ")}`,
    );
    const result = await run("sale", selects.join(" UNION ALL "));
    assert.deepEqual(
      notices.map((notice) => notice.slice(0, 50)),
      [
        "The SQL of sale gives nothing for thing_id, so no ",
        "customer lacks 1 id, and has a placeholder until i",
        "In 1 row, paid_day_key is 20250105, outside day, w",
      ],
    );
    const customers = await rowsOf("customer");
    assert.deepEqual(customers.flatMap(({ customer_id }) => customer_id ?? []).sort(), ["c1", "c2", "c3", "c4", "new"]);

    const objects = rows.map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index]])));
    const loaded = await warehouse.client.load("loaded_sale", objects);
    assert.deepEqual([result.added, result.older], [loaded.added, loaded.older]);
    const sales = await rowsOf("sale");
    assert.deepEqual(sales, await rowsOf("loaded_sale"));
    assert.deepEqual(
      sales.map((sale) => [sale.shop_key, sale.day_key, sale.time_key, sale.paid_day_key].join()),
      [
        "1,20240301,223000,20240302",
        "3,20240302,100000,20240301",
        "-1,20240630,235900,20250105",
        "-1,20240302,100000,",
      ],
    );
  });

  it("converts only what stays exact", async () => {
    await run(
      "thing",
      `SELECT '1' AS id, 12345 AS text, 7.0 AS whole, 999.99 AS price, 1234567890.12 AS exact, NUMERIC '0.5' AS big, 3 AS ratio,
        1 AS flag, b'ab' AS bytes, DATETIME '2024-01-02 00:00:00' AS born, '23:59:59.5' AS clock, DATE '2024-01-02' AS local,
        '2024-01-02T03:04:05+01:00' AS seen, NULL AS doc,
        [STRUCT(TIMESTAMP '2024-01-02 03:04:05' AS made, [2, 1] AS counts, 'x' AS CODE)] AS parts`,
    );
    assert.deepEqual(await rowsOf("thing"), [
      {
        ...{ id: "1", text: "12345", whole: "7", price: "999.99", exact: "1234567890.12", big: "0.5", ratio: 3 },
        ...{ flag: true, bytes: "YWI=", born: "2024-01-02", clock: "23:59:59.500000", local: "2024-01-02T00:00:00" },
        ...{ seen: "2024-01-02T02:04:05Z", doc: null },
        parts: [{ code: "x", counts: ["2", "1"], made: "2024-01-02T03:04:05Z" }],
      },
    ]);
  });

  it("refuses every other value, with a sample, and changes nothing", async () => {
    const before = await rowsOf("thing");
    for (const [cell, words] of [
      [
        "1.5 AS whole",
        /^The SQL of thing gives 1 bad row, so nothing was loaded:\n {2}column whole: 1.5 cannot be held exactly as INTEGER. Round it in the SQL. In \{"id":1,"whole":1.5\}$/,
      ],
      ["'sixsix' AS text", /6 characters, and MySQL holds 5/],
      ["NUMERIC '1.005' AS price", /more than the column's 2 decimal places/],
      ["1000 AS price", /3 digits before the point/],
      ["1 / 3 AS exact", /exactly as NUMERIC/],
      ["'0.0000000001' AS exact", /exactly as NUMERIC/],
      ["CAST('inf' AS FLOAT64) AS ratio", /MySQL cannot hold/],
      ["'2024-02-30' AS born", /exactly as DATE/],
      ["DATETIME '2024-01-02 00:00:01' AS born", /exactly as DATE/],
      ["20240102 AS born", /expected DATE, but found the INTEGER 20240102/],
      [
        "[STRUCT(CAST(NULL AS STRING) AS code, [1] AS counts, CURRENT_TIMESTAMP() AS made)] AS parts",
        /in code, a value is required/,
      ],
      ["DATETIME '2024-01-02 00:00:01' AS seen", /column "seen": it is DATETIME, and seen takes TIMESTAMP/],
      ["1 AS wohle, 2", /column "wohle": the table has no such column. Did you mean "whole"\?.*\n.*Name it with AS/],
      ["'a' AS text, 'b' AS `Text `", /it fills text, and so does "text"/],
      ["nothing", /^The SQL of thing fails, so nothing was loaded.\nBigQuery: Unrecognized name: nothing/],
      ["DIV(1, n) AS whole FROM UNNEST([0]) AS n", /The SQL of thing fails.*\n.*zero/],
      ["n AS whole FROM UNNEST([1, 2]) AS n", /different rows with the key \{"id":1\}.*\n.*"whole":1.*\n.*"whole":2/],
    ] as const) {
      await refused("thing", `SELECT 1 AS id, ${cell}`, words);
    }
    await refused("thing", "SELECT 'a' AS text", /column id: a value is required/);
    await refused("sale", "SELECT 9 AS sale_id, 'much too long' AS customer_id", /13 characters, and MySQL holds 8/);
    assert.deepEqual(await rowsOf("thing"), before);
    assert.equal(await warehouse.client.bigquery("thing").count({ staging: true }), 0);
  });

  it("replaces the run's partition of a table with no key", async () => {
    await warehouse.client.load(
      "raw",
      [1, 1, 2].map((day) => ({ day: `2024-03-0${day}`, amount: 10 })),
    );
    const sql = "SELECT day, SUM(amount) AS total FROM {raw} WHERE day = '{dt}' GROUP BY day";
    for (const date of ["2024-03-01", "2024-03-01"]) await run("daily", sql, { date });
    assert.equal((await run("daily", sql, { asOf: "2024-03-02T23:00:00" })).partition, "2024-03-02");
    await refused("daily", "SELECT day, amount AS total FROM {raw}", /2024-03-02 is outside the run's partition/, {
      date: "2024-03-01",
    });
    assert.deepEqual(await rowsOf("daily"), [
      { day: "2024-03-01", total: "20" },
      { day: "2024-03-02", total: "10" },
    ]);
  });
});
