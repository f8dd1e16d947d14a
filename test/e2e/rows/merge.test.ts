import assert from "node:assert/strict";
import fc from "fast-check";
import { findTable } from "../../../model/tables.ts";
import type { Row } from "../../../model/types.ts";
import { mergeScript } from "../../../sql/bigquery/merge/index.ts";
import { BadRowsError, InputError, type RejectedRow, WarehouseClient } from "../../../stores/index.ts";
import { loadRows, stagedTable } from "../../../stores/load/index.ts";
import { mergeTable } from "../../../stores/merge.ts";
import { tableStoresOf, type SqlStores } from "../../../stores/sql-stores.ts";
import { useServers } from "../../support/servers.ts";
import { sorted, TestWarehouse } from "../../support/warehouse.ts";
import { commitAsPipeline } from "./pipeline.ts";
import { newestOf, VERSIONED_FIELDS, versionedRow } from "./reference.ts";

const SCHEMA = `
dimensions:
  - name: Thing
    key: thing
    key_field: thing
    description: "It's {quoted} with \`ticks\` and \\\\ \\"marks\\""
    schema:
      - { name: thing, type: STRING, length: 20, description: "'); DROP TABLE x; --" }
      - { name: order, type: STRING }
      - { name: extra, type: JSON }
      - { name: timestamp, type: TIMESTAMP }
  - name: Exact
    key: exact
    key_field: exact_key
    id_fields: [exact_id]
    schema:
      - { name: exact_key, type: INTEGER }
      - { name: exact_id, type: STRING, length: 4 }
      - { name: at, type: TIMESTAMP }
      - { name: amount, type: NUMERIC }
      - { name: text, type: STRING }
      - { name: data, type: BYTES }
      - { name: ratio, type: FLOAT }
      - { name: flag, type: BOOLEAN }
      - { name: clock, type: TIME }
      - { name: lines, type: RECORD, mode: REPEATED, fields: [{ name: n, type: INTEGER }, { name: at, type: DATE }] }
  - { name: Random, key: random, key_field: id, schema: ${VERSIONED_FIELDS} }
  - { name: Kept, key: kept, key_field: id, history: true, schema: ${VERSIONED_FIELDS} }
  - { name: Counted, key: counted, key_field: id, schema: ${VERSIONED_FIELDS} }
  - { name: Alone, key: alone, key_field: id, schema: ${VERSIONED_FIELDS} }
  - { name: Time, key: time, model_based: false, generator: { grain: minute } }
facts:
  - name: sale
    unique_key: [sale_id]
    partition: { field: timestamp, by: day, require_filter: true }
    schema:
      - { name: sale_id, type: STRING }
      - { name: day_key, type: INTEGER, required: yes }
      - { name: time_key, type: INTEGER }
      - { name: exact_key, type: INTEGER }
      - { name: timestamp, type: TIMESTAMP }
  - name: daily
    unique_key: [id, day]
    partition: { field: day, by: day, require_filter: true }
    schema: [{ name: id, type: INTEGER }, { name: day, type: DATE }, { name: note, type: STRING }]
  - { name: click, schema: [{ name: page, type: STRING }] }
  - { name: piped, schema: [{ name: page, type: STRING }] }
`;

const at = (hour: number): string => `2024-01-01T${hour}:00:00Z`;

describe("loading and merging", function () {
  useServers();
  let warehouse: TestWarehouse;
  before(async () => (warehouse = await TestWarehouse.create(SCHEMA)));

  async function assertRows(table: string, rows: Row[]): Promise<void> {
    for (const [store, found] of Object.entries(await warehouse.rows(table)))
      assert.deepEqual(found, sorted(rows), store);
  }

  async function stagedCounts(table: string): Promise<number[]> {
    const { client } = warehouse;
    return Promise.all([client.bigquery(table), client.mysql(table)].map((store) => store.count({ staging: true })));
  }

  it("keeps one row for each key: the newest, whole, and between equals the later", async () => {
    const row = (thing: string, order: string | null, timestamp: string | null, extra: string | null = null): Row => ({
      thing,
      order,
      extra,
      timestamp,
    });
    const load = (...rows: Row[]) => warehouse.client.load("thing", rows);
    await load(
      row("old", "10", at(10), "1"),
      row("batches", "10", at(10)),
      row("corrected", "first", at(10)),
      row("undated", "dated", at(10)),
    );
    await load(
      ...["old", "new"].flatMap((key) => [row(key, null, at(12), '"twelve"'), row(key, "11", at(11), "11")]),
      row("batches", "12", at(12)),
      row("corrected", "second", at(10)),
      row("undated", "undated", null),
      ...["line 1", "line 2"].map((order) => row("lines", order, null)),
    );
    await load(
      row("batches", "11", at(11)),
      row("abc", "lower", null),
      row("ABC", "upper", null),
      row("abc ", "spaced", null),
    );
    await assertRows("thing", [
      row("old", null, at(12), '"twelve"'),
      row("new", null, at(12), '"twelve"'),
      row("batches", "12", at(12)),
      row("corrected", "second", at(10)),
      row("undated", "dated", at(10)),
      row("lines", "line 2", null),
      row("abc", "lower", null),
      row("ABC", "upper", null),
      row("abc ", "spaced", null),
    ]);
    assert.deepEqual(await stagedCounts("thing"), [0, 0]);
  });

  for (const [leader, name] of [
    ["BigQuery", "counted"],
    ["MySQL", "alone"],
  ] as const) {
    it(`counts in ${leader} what became of a load's own rows, whoever merges them`, async () => {
      const stores = leader === "MySQL" ? { mysql: warehouse.stores.mysql } : warehouse.stores;
      const table = stagedTable(findTable(warehouse.model, name));
      const rowsOf = (text: string): Row[] =>
        text
          .split(" ")
          .map((row) => ({ id: row.split("@")[0]!, timestamp: row.includes("@") ? at(+row.slice(-2)) : null }));
      const load = async (text: string, merge = true, via: SqlStores = stores) => {
        const { added, replaced, older, deleted } = await loadRows(via, table, rowsOf(text), { merge });
        return [added, replaced, older, deleted];
      };
      assert.deepEqual(await load("1@12 2@12 3@12 4 4"), [4, 0, 1, 0]);
      assert.deepEqual(await load("1@11"), [0, 0, 1, 0]);
      assert.deepEqual(await load("5@15 6@10 7@10", false), [0, 0, 0, 0]);
      // MySQL merges the waiting load first, so 6 replaces its row. BigQuery merges both at once, and 6 is new.
      assert.deepEqual(await load("1@12 2@14 2@13 3 4 5@14 6@10 8"), leader === "MySQL" ? [1, 4, 3, 0] : [2, 3, 3, 0]);

      const first = tableStoresOf(stores, table).leader;
      const overtaken: typeof first.merge = async (...args) => {
        await mergeTable(stores, table);
        return first.merge(...args);
      };
      assert.deepEqual(
        await load("1@13 2@10 9", true, { ...stores, [first.name]: { ...first, merge: overtaken } }),
        [1, 1, 1, 0],
      );
    });
  }

  it("discards a load where MySQL is alone, and names it when it cannot be merged", async () => {
    const { mysql } = warehouse.stores;
    const client = new WarehouseClient(warehouse.model, { mysql: warehouse.settings.mysql });
    await mysql.query("ALTER TABLE alone ADD CONSTRAINT small CHECK (id < 100)");
    const error = await client.load("alone", [{ id: 100 }]).catch((error: Error) => error);
    const [, discard] = /^ {2}(\d+): 1 row, staged at 2/m.exec(String(error)) ?? [];
    await client.load("alone", [{ id: 99 }], { merge: false });
    await client.merge("alone", { discard });
    assert.deepEqual(await mysql.query("SELECT id FROM alone WHERE id > 90"), [{ id: "99" }]);
    assert.equal(await client.mysql("alone").count({ staging: true }), 0);
  });

  it("gives back every value exactly", async () => {
    const exact = {
      exact_key: "9007199254740993",
      exact_id: "abc",
      at: "2018-11-02T12:01:05.571694Z",
      amount: "12345678901234567890123456789.123456789",
      text: "😀 'a' \"b\" `c` {d} ? \\N \\ \t\r\n",
      data: "AP8KCVw=",
      ratio: 0.30000000000000004,
      flag: false,
      clock: "23:59:59.999999",
      lines: [{ n: "9007199254740993", at: "2024-02-29" }],
    };
    const empty = { ...Object.fromEntries(Object.keys(exact).map((name) => [name, null])), lines: [] };
    const other = { ...empty, exact_key: "9007199254740992", exact_id: "ABC", text: "" };
    await warehouse.client.load("exact", [
      { ...exact, at: "2018-11-02T17:31:05.571694+05:30", text: Buffer.from(exact.text) },
      other,
    ]);
    await assertRows("exact", [exact, other]);
  });

  it("loads nothing if one row is bad, however many came before it", async () => {
    const before = await warehouse.rows("exact");
    const good = Array.from({ length: 30_000 }, (_, exact_key) => ({ exact_key, text: "x".repeat(100) }));
    await assert.rejects(
      warehouse.client.load("exact", [...good, { exact_id: "a" }, { exact_key: 1, exact_id: "longer" }]),
      (error) => {
        assert.ok(error instanceof BadRowsError);
        assert.match(
          error.message,
          /Row 30001, column "exact_key": a value is required.\nRow 30002, column "exact_id": .*MySQL holds 4/,
        );
        return true;
      },
    );
    assert.deepEqual(await stagedCounts("exact"), [0, 0]);
    assert.deepEqual(await warehouse.rows("exact"), before);
  });

  it("fills a fact's keys, and keeps one row when its timestamp moves to another day", async () => {
    const bad: RejectedRow[] = [];
    const first = [
      { sale_id: "moves", exact_id: "abc", timestamp: "2024-03-01T01:02:03+02:00" },
      { sale_id: "given", exact_id: "abc", exact_key: 5, day_key: 1, time_key: 2 },
      { sale_id: "orphan", exact_id: "none", timestamp: at(10) },
      { sale_id: "undated" },
    ];
    const result = await warehouse.client.load("sale", first, { onBadRow: (row) => bad.push(row) });
    assert.partialDeepStrictEqual(result, { loaded: 2, rejected: 2, skipped: 0, written: 2 });
    assert.deepEqual(
      bad.map(({ line, problems }) => [line, problems]),
      [
        [3, [{ column: "exact_key", reason: 'exact has no row with exact_id "none". Load and merge exact first' }]],
        [4, [{ column: "day_key", reason: "a value is required. Give it, or timestamp" }]],
      ],
    );
    await assertRows("sale", [
      {
        sale_id: "moves",
        day_key: "20240229",
        time_key: "230200",
        exact_key: "9007199254740993",
        timestamp: "2024-02-29T23:02:03Z",
      },
      { sale_id: "given", day_key: "1", time_key: "2", exact_key: "5", timestamp: null },
    ]);

    const later = "2024-06-01T00:00:59Z";
    await warehouse.client.load(
      "sale",
      ["moves", "given"].map((sale_id) => ({ sale_id, exact_id: "ABC", timestamp: later })),
    );
    const moved = { day_key: "20240601", time_key: "0", exact_key: "9007199254740992", timestamp: later };
    await assertRows(
      "sale",
      ["moves", "given"].map((sale_id) => ({ sale_id, ...moved })),
    );
  });

  it("bounds the target by variables, and reads all its keys only where a row can move", async () => {
    const row = (day: string, note: string): Row => ({ id: "1", day, note });
    await warehouse.client.load("daily", [row("2024-01-01", "a"), row("2024-01-02", "a")]);
    const result = await warehouse.client.load("daily", [row("2024-01-02", "b"), row("2024-01-03", "b")]);
    assert.partialDeepStrictEqual(result, { added: 1, replaced: 1, older: 0 });
    await assertRows("daily", [row("2024-01-01", "a"), row("2024-01-02", "b"), row("2024-01-03", "b")]);
    for (const [name, unbounded] of [
      ["daily", 0],
      ["sale", 1],
    ] as const) {
      const script = mergeScript(stagedTable(findTable(warehouse.model, name)), warehouse.stores.bigquery.datasets);
      assert.match(script, /^ON .* BETWEEN _starform_low AND _starform_high/m);
      const reads = script.split(";\n").filter((statement) => statement.includes(`\`facts\`.\`${name}\``));
      assert.equal(reads.filter((read) => !read.includes("BETWEEN _starform_low")).length, unbounded);
    }
  });

  it("bounds every read of a history's staging by the start of the oldest load that is not merged", () => {
    const script = mergeScript(stagedTable(findTable(warehouse.model, "kept")), warehouse.stores.bigquery.datasets);
    const reads = script.split(";\n").filter((statement) => statement.includes("`kept_staging`"));
    assert.ok(reads.length >= 2);
    // Marks, and rows of no load, lie in the partition of NULLs.
    for (const read of reads.filter((statement) => !statement.startsWith("INSERT"))) {
      const bounds = read.match(/_starform_staged_at`? (>= _starform_since OR \S+ IS NULL|IS NULL)/g) ?? [];
      assert.ok(bounds.length >= read.split("`kept_staging`").length - 1, read);
    }
  });

  it("takes each source of a fact with no key once", async () => {
    const load = (source: string, ...pages: string[]) =>
      warehouse.client.load(
        "click",
        pages.map((page) => ({ page })),
        { source },
      );
    const monday = "it's {monday}";
    await load(monday, "a", "a");
    assert.partialDeepStrictEqual(await load(monday, "a", "a"), {
      loaded: 0,
      added: 0,
      rejected: 0,
      skipped: 2,
      written: 0,
    });
    await assert.rejects(
      load(monday, "a", "b"),
      (error) => error instanceof InputError && /already loaded into click with other rows/.test(error.message),
    );
    await load("tuesday", "a", "a");
    await assertRows("click", Array(4).fill({ page: "a" }));
  });

  it("lets a pipeline follow the same steps in plain SQL", async () => {
    const { client, datasets } = warehouse.stores.bigquery;
    const table = stagedTable(findTable(warehouse.model, "piped"));
    const stagedAt = new Date().toISOString();
    const stage = (loads: Record<number, string[]>, since = stagedAt) => {
      const rows = Object.entries(loads).flatMap(([load, pages]) =>
        pages.map((page) => `('${page}', ${load}, TIMESTAMP '${since}')`),
      );
      return client.execute(
        `INSERT INTO facts.piped_staging (page, _starform_load, _starform_staged_at) VALUES ${rows.join()}`,
      );
    };
    const commit = (load: number) => commitAsPipeline(warehouse, "piped", { load, rows: 2, stagedAt });
    await stage({ 1: ["a", "b"], 2: ["b", "a"], 3: ["a", "changed"], 4: ["half written"] });
    await stage({ 5: ["abandoned"] }, "2020-01-01");
    for (const load of [1, 1, 2]) await commit(load);
    await assert.rejects(commit(3), /already loaded with other rows/);
    await client.execute(mergeScript(table, datasets));
    await assertRows("piped", [{ page: "a" }, { page: "b" }]);
    const left = await client.query("SELECT DISTINCT _starform_load AS id FROM facts.piped_staging ORDER BY id");
    assert.deepEqual(left, [{ id: "3" }, { id: "4" }]);
  });

  it("merges rows that were put in staging by hand, but not with a NULL key", async () => {
    const { bigquery, mysql } = warehouse.stores;
    const inBoth = async (sql: string) => {
      await bigquery.client.execute(sql.replace("thing_staging", "dimensions.thing_staging"));
      await mysql.query(sql);
    };
    const before = (await warehouse.rows("thing")).bigquery;
    await inBoth("INSERT INTO thing_staging (thing) VALUES ('by hand'), (NULL)");
    for (const store of [warehouse.client.bigquery("thing"), warehouse.client.mysql("thing")]) {
      await assert.rejects(store.merge(), (error) => error instanceof InputError && /null/i.test(error.message));
    }
    await inBoth("DELETE FROM thing_staging WHERE thing IS NULL");
    await warehouse.client.merge("thing");
    await assertRows("thing", [...before, { thing: "by hand", order: null, extra: null, timestamp: null }]);
  });

  it("merges history from a load that began before midnight and committed after a later one", async () => {
    const { client } = warehouse.stores.bigquery;
    const yesterday = `${new Date(Date.now() - 86_400_000).toISOString().slice(0, 10)}T23:59:59.999999Z`;
    await client.execute(
      `INSERT INTO dimensions.kept_staging (id, note, _starform_load, _starform_staged_at) VALUES (1, 'slow', 7, TIMESTAMP '${yesterday}')`,
    );
    const kept = warehouse.client.bigquery("kept");
    await kept.load([{ id: 1, note: "quick" }]);
    await kept.merge();
    await commitAsPipeline(warehouse, "kept", { load: 7, rows: 1, stagedAt: yesterday });
    await kept.merge();
    assert.deepEqual(await client.query("SELECT note FROM dimensions.kept"), [{ note: "slow" }]);
    assert.deepEqual(
      await client.query(
        "SELECT note, _starform_sequence IS NOT NULL AS merged FROM dimensions.kept_staging ORDER BY _starform_sequence",
      ),
      [
        { note: "quick", merged: true },
        { note: "slow", merged: true },
      ],
    );
    assert.deepEqual(await warehouse.client.merge("kept"), { written: 0 });
  });

  it("equals a plain reference after random batches, merged at random moments", async () => {
    const steps = fc.sample(
      fc.record({ rows: fc.array(versionedRow, { minLength: 20, maxLength: 60 }), merge: fc.boolean() }),
      {
        seed: Number(process.env.STARFORM_TEST_SEED ?? 4),
        numRuns: 6,
      },
    );
    const loaded: Row[] = [];
    for (const [batch, { rows, merge }] of steps.entries()) {
      const noted = rows.map((row, line) => ({ ...row, note: row.note && `${batch}.${line}` }));
      await warehouse.client.load("random", noted, { merge: merge || batch === steps.length - 1 });
      loaded.push(...noted);
      if (merge) await assertRows("random", newestOf(loaded));
    }
    await assertRows("random", newestOf(loaded));
  });
});
