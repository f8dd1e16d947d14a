/** The BigQuery emulator is lenient, so Google's own analyzer judges each kind of statement that we generate. */
import assert from "node:assert/strict";
import { parseModel } from "../../../schema/load.ts";
import { hasUnknownRow } from "../../../model/keys.ts";
import { findTable, tablesOf } from "../../../model/tables.ts";
import type { StagedTable, Value } from "../../../model/types.ts";
import { commitLoads, commitScript, discardScript, unstageLoads } from "../../../sql/bigquery/commit.ts";
import * as ddl from "../../../sql/bigquery/ddl.ts";
import * as erase from "../../../sql/bigquery/erase.ts";
import type { BigQueryField } from "../../../sql/bigquery/fields.ts";
import { AND_NO_VERSION, copyCurrentRows } from "../../../sql/bigquery/history.ts";
import { insertInferredMembers } from "../../../sql/bigquery/inferred-members.ts";
import * as ledger from "../../../sql/bigquery/ledger.ts";
import * as lock from "../../../sql/bigquery/lock.ts";
import { dueScript, passScript } from "../../../sql/bigquery/recent-checks.ts";
import { recordPartitionWrite } from "../../../sql/bigquery/writes.ts";
import { idleQuery, mergeScript, roundScript, roundSizeQuery } from "../../../sql/bigquery/merge/index.ts";
import { partitionWrite, tableWrite } from "../../../sql/bigquery/partition-write.ts";
import * as reads from "../../../sql/bigquery/reads.ts";
import * as sources from "../../../sql/bigquery/sources.ts";
import * as watermark from "../../../sql/bigquery/watermark.ts";
import * as reshape from "../../../sql/bigquery/reshape.ts";
import {
  type BigQueryTable,
  bigQueryTables,
  finalRef,
  finalTable,
  stagingRef,
  stagingTable,
} from "../../../sql/bigquery/tables.ts";
import { bigQueryLoads } from "../../../sql/load-counts.ts";
import * as tombstones from "../../../sql/tombstones.ts";
import { lookupQuery } from "../../../sql/bigquery/members.ts";
import { valueConstant } from "../../../sql/bigquery/types.ts";
import { bigQueryViews } from "../../../sql/bigquery/views.ts";
import {
  assertScript,
  assertStatement,
  bigQueryChecks,
  bigQueryRows,
  sampleQuery,
  sampleScript,
} from "../../../sql/checks.ts";
import type { ColumnSource } from "../../../sql/column-source.ts";
import { datasetNames } from "../../../sql/names.ts";
import { loadedFilesScripts } from "../../../sql/bigquery/loaded-files.ts";
import { pipelineOf } from "../../../manifest/pipeline.ts";
import { bigQuerySeedDelete, bigQuerySeedMerge } from "../../../sql/seed.ts";
import { LEDGER_TABLE } from "../../../model/staging.ts";
import { type Analyzer, PROJECT, startAnalyzer } from "./analyzer.ts";

const HOSTILE = "it's \"so\" `a` \\ {x} ''' \n -- /* 😀";

// Every type, reserved words as names, columns named like their table, and each kind of key and partitioning.
const model = parseModel(
  `
dimensions:
  - name: Order
    key: order
    key_field: order_key
    id_fields: [order, select]
    history: true
    schema:
      - {name: order_key, type: INTEGER, mode: REQUIRED}
      - {name: order, type: STRING, description: ${JSON.stringify(HOSTILE)}}
      - {name: select, type: BYTES}
      - {name: ts, type: FLOAT}
      - {name: amount, type: NUMERIC, precision: 10, scale: 2}
      - {name: huge, type: BIGNUMERIC}
      - {name: qualify, type: BOOLEAN}
      - {name: date, type: DATE}
      - {name: time, type: TIME}
      - {name: datetime, type: DATETIME}
      - {name: place, type: GEOGRAPHY}
      - {name: json, type: JSON}
      - {name: interval, type: INTERVAL}
      - {name: range, type: RANGE, range_element_type: DATE}
      - {name: array, type: STRING, mode: REPEATED}
      - {name: struct, type: RECORD, fields: [{name: from, type: INTEGER}]}
      - {name: lines, type: RECORD, mode: REPEATED, fields: [{name: to, type: INTEGER}]}
      - {name: timestamp, type: TIMESTAMP}
  - name: Region
    key: region
    key_field: region_key
    version_field: sequence
    history: true
    partition: {field: region_key, range: {start: 0, end: 100, interval: 10}, require_filter: true}
    schema: [{name: region_key, type: INTEGER}, {name: sequence, type: INTEGER}, {name: load_id, type: STRING}]
  - {name: Key, key: only_key, key_field: rows, schema: [{name: rows, type: STRING}]}
  - {name: Day, key: day, model_based: false, generator: {from: 2024-01-01, to: 2024-01-02}}
  - {name: Time, key: time, model_based: false}
  - {name: Code, key: code, model_based: false, schema: [{name: code, type: STRING}], rows: [{code: a}]}
  - name: Shop
    key: shop
    key_field: shop_key
    id_fields: [shop_id, opened]
    keys: hash
    missing: infer
    snapshot: true
    history: true
    track: [tags, place]
    deleted_field: gone
    partition: {field: timestamp, by: hour, expire_days: 9}
    schema:
      - {name: shop_key, type: INTEGER}
      - {name: shop_id, type: STRING}
      - {name: opened, type: DATE}
      - {name: parent_key, type: INTEGER, references: shop}
      - {name: order_key, type: INTEGER, references: order}
      - {name: tags, type: STRING, mode: REPEATED}
      - {name: place, type: GEOGRAPHY}
      - {name: json, type: JSON}
      - {name: gone, type: BOOLEAN}
      - {name: timestamp, type: TIMESTAMP}
time_zone: Europe/Oslo
facts:
  - name: line
    unique_key: [line]
    as_of: day
    partition: {field: day, moves_within: 3, require_filter: true}
    schema: [{name: line, type: STRING}, {name: day, type: DATE}, {name: shop_key, type: INTEGER}]
  - name: level
    unique_key: [item]
    snapshot: true
    version_field: number
    partition: {field: timestamp, require_filter: true}
    schema: [{name: item, type: BYTES}, {name: number, type: INTEGER}, {name: timestamp, type: TIMESTAMP}]
  - name: gauge
    unique_key: [item, timestamp]
    snapshot: true
    schema: [{name: item, type: STRING}, {name: timestamp, type: TIMESTAMP}]
  - {name: total, snapshot: true, schema: [{name: timestamp, type: TIMESTAMP}]}
  - name: sale
    unique_key: [sale]
    foreign_keys: true
    partition: {field: timestamp, by: hour, require_filter: true, expire_days: 30}
    schema:
      - {name: sale, type: STRING}
      - {name: order_key, type: INTEGER}
      - {name: region_key, type: INTEGER}
      - {name: day_key, type: INTEGER}
      - {name: end, type: INTEGER, references: day}
      - {name: time_key, type: INTEGER}
      - {name: timestamp, type: TIMESTAMP}
  - name: stock
    unique_key: [at, item]
    version_field: seen
    history: true
    partition: {field: at, by: month, expire_days: 90}
    schema: [{name: at, type: DATE}, {name: item, type: NUMERIC}, {name: seen, type: DATETIME}]
  - name: shift
    unique_key: [id]
    partition: {field: number, by: hour, moves_within: 1}
    schema: [{name: id, type: INTEGER}, {name: number, type: DATETIME}, {name: run, type: STRING}, {name: low, type: STRING}]
  - name: visit
    partition: {field: when, by: year}
    schema: [{name: when, type: DATETIME}, {name: source, type: JSON}, {name: place, type: GEOGRAPHY}]
checks:
  - {name: ${JSON.stringify(HOSTILE)}, sql: "SELECT 1 AS n FROM {order} JOIN \`{day}\` ON TRUE; -- done"}
`,
  { onWarning: () => undefined },
);
const datasets = datasetNames("all");
const tables = bigQueryTables(model, datasets);
const staged = tablesOf(model).filter((table) => table.kind !== "generated");
const [order, sale] = ["order", "sale"].map((name) => findTable(model, name)) as [StagedTable, StagedTable];
const fieldOf = (table: BigQueryTable, name: string | undefined): BigQueryField =>
  table.fields.find((field) => field.name === name) as BigQueryField;

const withBookkeeping = (sql: string): string =>
  `${ledger.script([order, sale].flatMap((table) => ledger.createBookkeeping(table, datasets)))}\nBEGIN\n${sql.replace(/;?$/, ";")}\nEND`;

describe("Google's analyzer", function () {
  let analyzer: Analyzer;

  async function assertAccepted(statements: readonly string[], parameters?: Record<string, string>): Promise<void> {
    assert.ok(statements.length > 0);
    const faults: string[] = [];
    for (const sql of new Set(statements)) {
      const fault = await analyzer.faultOf(sql, tables, parameters);
      if (fault !== null) faults.push(`${fault}\n${sql}`);
    }
    assert.ok(faults.length === 0, faults.join("\n\n"));
  }

  before(async () => {
    analyzer = await startAnalyzer();
  });
  after(() => analyzer?.stop());

  it("rejects bad SQL, also deep in a script", async () => {
    for (const [sql, fault] of [
      ["SELECT missing FROM all_facts.sale", /Unrecognized name: missing/],
      ["SELECT 1 FROM all_facts.absent", /Table not found/],
      ["SELECT end FROM all_facts.sale", /Syntax error/],
      ["SELECT 1 FROM all_facts.sale AS s WHERE s.sale = s.day_key", /No matching signature/],
      ["SELECT DISTINCT json FROM all_dimensions.order", /JSON/],
      ["DECLARE n INT64; SET n = 'text'", /cannot be inserted/],
      ["REPEAT SELECT 1; UNTIL missing END REPEAT", /Unrecognized name: missing/],
      ["CREATE TEMP TABLE t AS SELECT 1 AS a; BEGIN IF TRUE THEN SELECT b FROM t; END IF; END", /Unrecognized name: b/],
      [mergeScript(sale, datasets).replace("UPDATE SET `order_key`", "UPDATE SET `other_key`"), /other_key/],
    ] as const) {
      assert.match((await analyzer.faultOf(sql, tables)) ?? "accepted", fault);
    }
  });

  it("accepts the views and table functions", () =>
    assertAccepted(
      bigQueryViews(model, PROJECT, datasets).map((view) =>
        view.kind === "view"
          ? `CREATE VIEW v AS ${view.query}`
          : `CREATE TABLE FUNCTION f(${view.arguments.map(({ name, type }) => `${name} ${type}`).join(", ")}) AS ${view.query}`,
      ),
    ));

  it("accepts the checks", () =>
    assertAccepted([
      ...bigQueryChecks(model, PROJECT, datasets).flatMap((check) => [sampleQuery(check, 5), assertStatement(check)]),
      ...tablesOf(model).map((table) => bigQueryRows(table, datasets)),
    ]));

  it("accepts the checks of what was merged, and the note of a replaced partition", () => {
    const checks = bigQueryChecks(model, PROJECT, datasets).filter(({ table }) =>
      /^(region|shop|line|stock|gauge|shift)$/.test(table ?? ""),
    );
    const since = "2024-01-01T00:00:00Z";
    const agreement = { table: order, datasets, sql: "" };
    const scripts = [
      ...checks.map(assertScript),
      ...checks.flatMap(({ recent }) =>
        recent ? [sampleScript(recent, 5, { rows: "1" }), sampleScript(recent, 5, { since })] : [],
      ),
      dueScript(agreement, {}),
      passScript(agreement, since, HOSTILE),
      ...model.facts.map((fact) => recordPartitionWrite(fact, datasets, "CURRENT_TIMESTAMP()")),
      ...checks.flatMap(({ remedy }) => remedy?.match(/DELETE .*/)?.[0] ?? []),
    ];
    return assertAccepted(scripts.map(withBookkeeping));
  });

  it("accepts the writes of a partition and of a whole table", () =>
    assertAccepted(
      model.facts.flatMap((fact) => {
        const table = finalTable(fact, datasets);
        const { name: field, type } = fieldOf(table, table.timePartitioning?.field);
        const partition = { field, type: type as "DATE", by: table.timePartitioning?.type ?? "DAY" };
        const query = `WITH w AS (SELECT * FROM all_facts.${fact.table}_staging) SELECT * FROM w; -- done`;
        return (["replace", "append"] as const).flatMap((mode) => {
          const write = {
            target: { project: PROJECT, ...finalRef(fact, datasets) },
            columns: fact.fields.map(({ name }) => name),
            query,
            mode,
          };
          return [
            partitionWrite({ ...write, partition, runtime: "@run_time" }),
            tableWrite(write),
            tableWrite(write, field),
          ];
        });
      }),
      { run_time: "TIMESTAMP" },
    ));

  it("accepts the merges", () =>
    assertAccepted(
      [
        ...staged.map((table) => mergeScript(table, datasets)),
        ...(["update", "insert"] as const).flatMap((mode) =>
          [order, sale].map((table) => roundScript(table, datasets, { mode })),
        ),
        ...staged.map((table) => roundScript(table, datasets, { report: { first: "1", last: "2" }, followerAt: "1" })),
        ...[order, sale].map((table) => roundScript(table, datasets, { mostLoads: 2, stagingHasOpColumns: false })),
        ...[order, sale].map((table) => idleQuery(table, datasets, { followerAt: "1" })),
        idleQuery(sale, datasets, { followerAt: "1", report: { first: "1", last: "2" } }),
        ...[order, sale].map((table) => roundSizeQuery(table, datasets, { mostLoads: 2 })),
        roundScript(order, datasets, { isContended: true }),
        roundScript(sale, datasets, { isSmall: true }),
      ].map(withBookkeeping),
    ));

  it("accepts erasures", async () => {
    const order = findTable(model, "order") as StagedTable;
    const by = order.fields.filter(({ name }) => name === "order" || name === "select");
    await assertAccepted(
      [
        ...[erase.keysQuery, erase.countQuery, erase.eraseScript].map((make) => make(order, datasets, by)),
        withBookkeeping(erase.recordErasure(order, datasets, "2024-01-01T00:00:00.000Z")),
      ],
      { match_0: "ARRAY<STRING>", match_1: "ARRAY<BYTES>" },
    );
  });

  it("accepts the commits of loads, and their withdrawal", async () => {
    await assertAccepted(
      staged.flatMap((table) => [
        commitScript(table, datasets),
        `${ledger.script(ledger.createBookkeeping(table, datasets))}\n${discardScript(table, datasets)}`,
        unstageLoads(table, datasets, ["1", "2"], "2024-01-01T00:00:00.000Z"),
      ]),
      { load: "INT64", rows: "INT64", staged_at: "TIMESTAMP", source: "STRING" },
    );
    await assertAccepted(
      ["order", "visit", "shop", "line"]
        .flatMap((name) =>
          [false, true].map((validateOnly) =>
            commitLoads(findTable(model, name) as StagedTable, datasets, {
              validateOnly,
              partitionsHeld: 1,
              isSmall: name === "line",
            }),
          ),
        )
        .map(withBookkeeping),
      {
        staged_at: "TIMESTAMP",
        loads: "ARRAY<INT64>",
        rows: "ARRAY<INT64>",
        sources: "ARRAY<STRING>",
        hashes: "ARRAY<STRING>",
      },
    );
  });

  it("accepts the record of the files that a pipeline has loaded", async () => {
    const { find, record } = loadedFilesScripts(sale, datasets);
    await assertAccepted([find, withBookkeeping(record)], {
      prefix: "STRING",
      pattern: "STRING",
      paths: "ARRAY<STRING>",
      notes: "ARRAY<STRING>",
      times: "ARRAY<TIMESTAMP>",
    });
  });

  it("accepts the statements of the pipelines", async () => {
    const datastore = { project: PROJECT, database: "(default)" };
    const settings = { project: PROJECT, datasets, datastore, mysql: false, reachesMySql: false, bucket: "b" };
    const source = { kind: "datastore", since: true, maxBadRows: 0 } as const;
    const pipelines = staged.map((table) => pipelineOf(model, table, source, settings));
    const lookups = pipelines.flatMap(({ rules, lookupQueries }) =>
      lookupQueries.map((queries, index) => ({ ...queries, by: rules.lookups[index]!.by })),
    );
    await assertAccepted(
      [
        ...lookups.map(({ all }) => all),
        ...pipelines.flatMap(({ partition }) => (partition ? `${partition.replace}\n${partition.clear}` : [])),
        ...pipelines.flatMap(({ withdraw }) => [withBookkeeping(withdraw.isCommitted), withdraw.bigquery]),
        ...pipelines.flatMap(({ sync }) =>
          sync?.since ? withBookkeeping(`${sync.since.state}; ${sync.since.record}`) : [],
        ),
      ],
      {
        load: "INT64",
        rows: "INT64",
        row_count: "INT64",
        run_time: "TIMESTAMP",
        staged_at: "TIMESTAMP",
        source: "STRING",
        watermark: "STRING",
      },
    );
    for (const { filtered, by } of lookups) {
      const types = by.map(({ type }, index) => [`ids_${index}`, `ARRAY<${type.replace("INTEGER", "INT64")}>`]);
      await assertAccepted([filtered], Object.fromEntries(types));
    }
  });

  it("accepts the inferred members of a stream", () =>
    assertAccepted(
      staged.filter(hasUnknownRow).map((table) => insertInferredMembers(table, datasets)),
      { members: "ARRAY<STRING>", load: "INT64", staged_at: "TIMESTAMP" },
    ));

  it("accepts the statements of the ledger and the lock", () => {
    const loads = { dataset: datasets.facts, table: LEDGER_TABLE };
    const statements = [
      ...ledger.createBookkeeping(sale, datasets),
      ledger.mergedLoadsQuery(sale, datasets, "1"),
      sources.earlierLoadsQuery(sale, datasets),
      sources.recordChecksums(sale, datasets),
      watermark.snapshotsAfterQuery(sale, datasets, "2024-01-01T00:00:00Z"),
      watermark.forgetSnapshotTimes(sale, datasets, ["1"]),
      watermark.newestVersionQuery(findTable(model, "stock") as StagedTable, datasets, "seen"),
      ledger.committedQuery(sale, datasets, { first: "1", last: "2" }),
      ledger.waitingLoadsQuery(sale, datasets),
      ledger.forgetSources(sale, datasets, HOSTILE),
      ledger.latestSourceQuery(sale, datasets, HOSTILE),
      ledger.renameInLedger(sale, datasets, "other"),
      ledger.deleteFromLedger(sale, datasets),
      ledger.rewindLedger(loads, loads, ["sale", HOSTILE], ["sale"]),
      ledger.rewindLedger(loads, undefined, [], []),
      lock.holderQuery(datasets.facts),
      ...[lock.takeLock, lock.renewLock, lock.releaseLock].map((statement) => statement(datasets.facts, HOSTILE)),
      lock.fence(stagingRef(sale, datasets)),
    ];
    return assertAccepted([ledger.script(statements)], {
      after: "INT64",
      sources: "ARRAY<STRING>",
      checksums: "ARRAY<STRING>",
      pairs: "ARRAY<STRING>",
      counts: "ARRAY<INT64>",
    });
  });

  it("accepts the counts, the look-ups of keys and the removal of generated rows", () => {
    const named = (...names: string[]) => order.fields.filter(({ name }) => names.includes(name));
    const generated = model.dimensions.filter((dimension) => dimension.kind === "generated");
    return assertAccepted(
      [
        ...tablesOf(model).map((table) => reads.countRows(finalRef(table, datasets), table)),
        ...tables.map(reads.countEveryRow),
        reads.selectAll(finalRef(order, datasets)),
        reads.distinctValues(
          [finalTable(sale, datasets), stagingTable(sale, datasets)].map((table) => [table, "day_key"]),
        ),
        lookupQuery({ table: order, found: order.fields[0]!, by: named("order", "select") }, datasets, true),
        ...generated.map((table) => bigQuerySeedDelete(finalRef(table, datasets), table.fields[0]!, ["1", "2"])),
      ],
      { ids_0: "ARRAY<STRING>", ids_1: "ARRAY<BYTES>" },
    );
  });

  it("accepts the seeds", () =>
    assertAccepted(
      model.dimensions.flatMap((dimension) =>
        dimension.kind === "generated"
          ? bigQuerySeedMerge(dimension, finalRef(dimension, datasets), finalRef(dimension, datasets))
          : [],
      ),
    ));

  it("accepts a migration's DDL", () => {
    const [table, fact] = [finalTable(order, datasets), finalTable(sale, datasets)];
    const copy = { dataset: table.dataset, table: "copy" };
    return assertAccepted([
      ...tables.map(ddl.createTable),
      ...table.fields.slice(1).map((field) => ddl.addColumn(fact, { ...field, name: "new" })),
      ddl.relaxColumn(table, "order_key"),
      ddl.renameColumns(table, [
        ["select", "from"],
        ["order", "by"],
      ]),
      ddl.dropColumns(table, ["select", "struct"]),
      ddl.dropPrimaryKey(table),
      ddl.dropForeignKeys(fact, ["fk_end", "fk_day_key"]),
      ddl.renameTable(table, "group"),
      ddl.dropTable(table),
      ddl.setPartitionOptions(fact),
      ddl.createBackup(copy, table, "2024-01-01"),
      ddl.copyBackup(copy, table),
      ddl.keepForEver(table),
    ]);
  });

  it("accepts a migration's copies of rows", () => {
    const table = finalTable(order, datasets);
    const values: Record<string, Value> = {
      ...{ order_key: "1", order: HOSTILE, select: "AP8=", ts: "NaN", amount: "1.5", huge: "1", qualify: true },
      ...{ date: "2024-01-01", time: "12:00:00", datetime: "2024-01-01T12:00:00", timestamp: "2024-01-01T12:00:00Z" },
      ...{ place: "POINT(1 2)", json: "{}", interval: "1-2 3 4:5:6", range: { start: "2024-01-01", end: null } },
      ...{ array: ["a"], struct: { from: "1" }, lines: [{ to: "1" }] },
    };
    const fill = (name: string): string =>
      typeof values[name] === "string" ? values[name] : JSON.stringify(values[name]);
    const kept = (field: BigQueryField): ColumnSource => ({ field, from: field, members: field.fields?.map(kept) });
    const selects = [
      table.fields.map(kept),
      table.fields.map((field) => ({ field })),
      table.fields.map((field) => ({ field, fill: fill(field.name) })),
      table.fields.map((field) => ({ field, from: field, fill: fill(field.name) })),
      table.fields.map((field) => ({
        field,
        from: /NUMERIC|FLOAT/.test(field.type) ? fieldOf(table, "order_key") : field,
      })),
    ].map((columns) => reshape.selectReshaped(table, columns));
    const sliced = tables.flatMap((partitioned) => {
      const field = fieldOf(partitioned, reshape.partitionColumn(partitioned));
      if (!field) return [];
      const select = reshape.selectReshaped(partitioned, partitioned.fields.map(kept));
      const bounds = field.type === "INTEGER" ? ["1", "2"] : ["2024-01-01", "2024-02-01"];
      return [reshape.partitionStarts(partitioned, field, select), ...reshape.slices(select, field, bounds)];
    });
    const staging = stagingTable(order, datasets);
    const [final, staged] = [tombstones.inBigQuerySql(table), tombstones.inBigQuerySql(staging)];
    return assertAccepted([
      ...selects.flatMap((select) => [
        reshape.insertSelected(table, table.fields, select),
        reshape.fingerprint(select),
      ]),
      ...sliced,
      `SELECT ${table.fields.map((field) => valueConstant(field, values[field.name])).join(", ")}`,
      tombstones.contentsQuery(
        {
          final: { ...final, columns: [{ name: "qualify" }] },
          staging: { ...staged, columns: [{ name: "_starform_op" }] },
        },
        "qualify",
      ),
      tombstones.contentsQuery({ final: { ...final, columns: [] }, staging: { ...staged, columns: [] } }),
      tombstones.flaggedKeys(final, "order_key", "qualify"),
      ...tombstones.removeFlagged(final, staged, order, "qualify"),
      tombstones.forgetKeyStates(staged, "delete"),
      ...tombstones.blankInferredMembers(final, staged, "order_key", ["amount", "date"]),
      `${ledger.script(ledger.createBookkeeping(order, datasets))} ${bigQueryLoads(order, datasets, ["1"])}`,
      reshape.selectReshaped(staging, staging.fields.map(kept)) + AND_NO_VERSION,
      copyCurrentRows(
        table,
        staging,
        order.fields.map(({ name }) => name),
        order,
      ),
    ]);
  });
});
