import assert from "node:assert/strict";
import { findTable, tablesOf } from "../../../model/tables.ts";
import { isStaged } from "../../../model/traits.ts";
import type { StagedTable } from "../../../model/types.ts";
import { parseModel } from "../../../schema/load.ts";
import { commitScript } from "../../../sql/bigquery/commit.ts";
import { orphansQuery, waitingKeysQuery } from "../../../sql/bigquery/foreign-keys.ts";
import { copyCurrentRows } from "../../../sql/bigquery/history.ts";
import { lookupQuery } from "../../../sql/bigquery/members.ts";
import { mergeScript } from "../../../sql/bigquery/merge/index.ts";
import { mysqlValuesQuery, stagedRowsQuery, unstageLoad } from "../../../sql/bigquery/source/copy.ts";
import { fillSlots, stageOf } from "../../../sql/bigquery/source/stage.ts";
import { bigQueryTables, finalTable, stagingTable } from "../../../sql/bigquery/tables.ts";
import { inBigQuerySql, blankInferredMembers } from "../../../sql/tombstones.ts";
import { datasetNames } from "../../../sql/names.ts";
import { bindColumns } from "../../../stores/load/sql-columns.ts";
import { type Analyzer, startAnalyzer } from "../analyzer/analyzer.ts";
import { STAR, withSql } from "./star.ts";

const MORE = `
  - name: declaring
    foreign_keys: true
    as_of: false
    schema:
      - { name: guest_key, type: INTEGER }
      - { name: shop_key, type: INTEGER }
      - { name: thing_id, type: INTEGER, references: thing }
      - { name: day_key, type: INTEGER }
      - { name: time_key, type: INTEGER }
      - { name: timestamp, type: TIMESTAMP }
  - name: rare
    unique_key: [id, shop_key]
    history: true
    version_field: at
    schema:
      - { name: id, type: STRING, max_length: 9 }
      - { name: shop_key, type: INTEGER }
      - { name: number, type: STRING }
      - { name: time_key, type: INTEGER, from: clock }
      - { name: at, type: TIMESTAMP }
      - { name: place, type: GEOGRAPHY }
      - { name: took, type: INTERVAL }
      - { name: stay, type: RANGE, range_element_type: DATETIME }
      - { name: select, type: RECORD, fields: [{ name: from, type: TIME, mode: REQUIRED }, { name: doc, type: JSON }, { name: raw, type: BYTES }] }
`;

const GUEST = `dimensions:
  - { name: Guest, key: guest, key_field: guest_key, id_fields: [id], keys: hash, missing: infer, schema: [{ name: guest_key, type: INTEGER }, { name: id, type: STRING }] }`;

const model = parseModel(STAR.replace("dimensions:", GUEST) + MORE, { onWarning: () => undefined });
const datasets = datasetNames("all", model);
const tables = bigQueryTables(model, datasets);
const PARAMETERS = {
  staged_at: "TIMESTAMP",
  as_of: "TIMESTAMP",
  run_time: "TIMESTAMP",
  is_dated: "BOOL",
  load: "INT64",
};
const SQL_TYPES: Record<string, string> = { INTEGER: "INT64", FLOAT: "FLOAT64", BOOLEAN: "BOOL" };

describe("Google's analyzer, on what runs a table's SQL", function () {
  let analyzer: Analyzer;
  const assertAccepted = async (sql: string) =>
    assert.equal(await analyzer.faultOf(sql, tables, PARAMETERS), null, sql.slice(0, 200));

  before(async () => {
    analyzer = await startAnalyzer();
  });
  after(() => analyzer?.stop());

  it("accepts each table's script, and the reading of its rows for MySQL", async () => {
    for (const { table: name } of tablesOf(model)
      .filter(isStaged)
      .filter(({ table }) => !/^(raw|loaded)/.test(table))) {
      const own = tables.find(({ table }) => table === name)!;
      const query = `SELECT * FROM ${own.dataset}.${name}`;
      const filled = withSql(model, name, query);
      const table = findTable(filled, name) as StagedTable;
      const stage = stageOf(filled, table, query, datasets, true);
      const { picks, readers, problems } = bindColumns(stage, own.fields);
      assert.deepEqual(problems, []);
      await assertAccepted(fillSlots(stage.script, { query, picks, readers }));
      await assertAccepted(
        `${unstageLoad(table, datasets)}; ${stagedRowsQuery(table, datasets, true)}; ${mysqlValuesQuery(table, datasets, table.fields)}`,
      );
    }
  });

  it("accepts a column that is named like its table's dataset, from the script to the merge", async () => {
    const entry = (name: string, keys: string) =>
      `{name: ${name}, key: ${name}, key_field: k, id_fields: [id], ${keys}, source: {sql: SELECT 1}, schema: [{name: k, type: INTEGER},
        {name: id, type: STRING}, {name: all_dimensions, type: STRING}, {name: timestamp, type: TIMESTAMP}]}`;
    const entries = [
      entry("plain", "delete_when: {op: D}"),
      entry("kept", "snapshot: true, history: true, partition: {field: timestamp, expire_days: 9}"),
    ];
    const named = parseModel(`dimensions: [${entries.join(", ")}]`, { onWarning: () => undefined });
    const known = bigQueryTables(named, datasets);
    const parameters = { ...PARAMETERS, rows: "INT64", source: "STRING" };
    for (const table of tablesOf(named).filter(isStaged)) {
      const [final, staging] = [finalTable(table, datasets), stagingTable(table, datasets)];
      const query = `SELECT * FROM all_dimensions.${table.table}`;
      const stage = stageOf(named, table, query, datasets, false);
      const { picks, readers } = bindColumns(stage, final.fields);
      for (const sql of [
        fillSlots(stage.script, { query, picks, readers }),
        commitScript(table, datasets),
        mergeScript(table, datasets),
        lookupQuery({ table, found: table.fields[0]!, by: [table.fields[1]!] }, datasets, false),
        copyCurrentRows(final, staging, ["k"], table),
        ...blankInferredMembers(inBigQuerySql(final), inBigQuerySql(staging), "k", ["id"]),
      ])
        assert.equal(await analyzer.faultOf(sql, known, parameters), null, sql.slice(0, 200));
    }
  });

  it("accepts the search for rows that break a foreign key", async () => {
    const [fact, dimension] = ["declaring", "shop"].map((name) => {
      const [final, staging] = tables.filter(({ of }) => of === name);
      return { column: "shop_key", final, staging, waitingLoads: "SELECT 1 AS load_id" };
    });
    await assertAccepted(`${orphansQuery(fact!, dimension!, true, 6)};\n${waitingKeysQuery(fact!)}`);
    await assertAccepted(orphansQuery(fact!, { column: "shop_key" }, true, 6)!);
  });

  it("accepts every conversion, with and without a time zone", async () => {
    const fields = [model, { ...model, timeZone: undefined }].flatMap((zoned) =>
      ["thing", "sale"].flatMap(
        (name) => stageOf(zoned, findTable(zoned, name) as StagedTable, "", datasets, true).fields,
      ),
    );
    const queries = fields.flatMap(({ alias, readers }) =>
      Object.entries(readers)
        .filter(([type]) => /^\w+$/.test(type))
        .map(([type, reader]) => `SELECT ${reader} FROM (SELECT CAST(NULL AS ${SQL_TYPES[type] ?? type}) AS ${alias})`),
    );
    await assertAccepted([...new Set(queries)].join(";\n"));
  });
});
