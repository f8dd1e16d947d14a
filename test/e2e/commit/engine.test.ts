/** The row engine's requests that write, called as Beam calls them. */
import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { dirname, join } from "node:path";
import type { CommitOutcome } from "../../../engine/commit/batch.ts";
import { COMMIT_REQUESTS, queryMySql, runManifestSql, stagedLines } from "../../../engine/commit/index.ts";
import type { RefusedFile, StreamBatch } from "../../../engine/commit/stream.ts";
import type { Call } from "../../../engine/protocol.ts";
import { engineOf, type Run } from "../../../engine/run.ts";
import { bucketsDirectory } from "../../../local/paths.ts";
import type { Manifest } from "../../../manifest/manifest.ts";
import { upgradeManifest } from "../../../manifest/upgrade.ts";
import type { Row } from "../../../model/types.ts";
import type { Api } from "../../../stores/bigquery/rest.ts";
import { asStep } from "../../../stores/job-scope.ts";
import { newLoadId } from "../../../stores/load/staging.ts";
import { withWarehouseLock } from "../../../stores/lock.ts";
import { REPOSITORY } from "../../support/cli.ts";
import { uniqueName, useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";
import { manifestIn } from "../pipelines/support.ts";

const { appendBatch, checkDeployed, commit, copyToMySql, withdraw } = COMMIT_REQUESTS;

const SCHEMA = `
dimensions:
  - name: Customer
    key: customer
    key_field: customer_key
    id_fields: [customer_id]
    keys: hash
    missing: infer
    source: { files: "customers/*" }
    schema:
      - { name: customer_key, type: INTEGER }
      - { name: customer_id, type: STRING }
      - { name: note, type: STRING, default_value_expression: "'none'" }
      - { name: photo, type: BYTES }
  - name: Clerk
    key: clerk
    key_field: clerk_key
    id_fields: [clerk_key]
    snapshot: true
    source: { files: "clerks/{dt}/*" }
    schema: [{ name: clerk_key, type: INTEGER }, { name: customer_key, type: INTEGER, references: customer }]
  - name: Driver
    key: driver
    key_field: driver_key
    id_fields: [driver_key]
    history: true
    delete_when: { op: D }
    source: { topic: drivers, schedule: "@hourly" }
    schema:
      - { name: driver_key, type: INTEGER }
      - { name: customer_key, type: INTEGER, references: customer }
      - { name: timestamp, type: TIMESTAMP }
facts:
  - name: click
    partition: { field: day }
    source: { files: "clicks/*" }
    schema: [{ name: day, type: DATE }, { name: n, type: INTEGER }]
  - name: sale
    unique_key: [id]
    schema: [{ name: id, type: INTEGER }, { name: sold_at, type: TIMESTAMP, default_value_expression: "CURRENT_TIMESTAMP()" }]
`;

describe("the row engine's commit", () => {
  useServers();
  let warehouse: TestWarehouse;

  before(async () => {
    warehouse = await TestWarehouse.create(SCHEMA);
    process.env.STARFORM_MYSQL_PASSWORD = warehouse.settings.mysql.password;
  });
  after(async () => {
    delete process.env.STARFORM_MYSQL_PASSWORD;
    await Promise.all([warehouse.client.close(), warehouse.stores.mysql.close()]);
  });

  function runOf(table: string | Manifest, day = "2024-06-10", parameters = {}): Run {
    const time = `${day}T00:00:00Z`;
    const engine = engineOf(typeof table === "string" ? manifestIn(warehouse, table) : table);
    const startedAt = new Date().toISOString();
    return { ...engine, parameters, load: String(newLoadId()), startedAt, time, asOf: time, isDated: true };
  }

  const fileOf = (path: string): string =>
    join(bucketsDirectory(process.env.STARFORM_LOCAL_SERVERS ?? ""), path.replace("gs://", ""));

  function put(
    content: string,
    path = `gs://${warehouse.settings.bigquery.project}/2024-06-10/${uniqueName()}`,
  ): string {
    mkdirSync(dirname(fileOf(path)), { recursive: true });
    writeFileSync(fileOf(path), content);
    return path;
  }

  /** It answers as Python does, and keeps what the engine says. */
  function python(members: readonly string[] = [], ...blobs: string[]) {
    const pages = [members];
    const said = { notices: [] as string[], emitted: [] as [RefusedFile, string][] };
    const call: Call = {
      blobs: blobs.map((blob) => Buffer.from(blob)),
      notice: (text) => said.notices.push(text),
      emit: async (item, blob) => void said.emitted.push([item as RefusedFile, String(blob)]),
      ask: async <Answer>({ read }: { read?: string }) =>
        (read ? readFileSync(fileOf(read), "utf8") : (pages.shift() ?? [])) as Answer,
    };
    return { ...said, call };
  }

  const member = (key: number, id: string): string =>
    JSON.stringify({ dimension: "customer", row: { customer_key: String(key), customer_id: id } });

  const linesOf = (run: Run, rows: readonly Row[], positions?: readonly bigint[]) =>
    stagedLines(run)(rows, positions ?? rows.map((_, index) => BigInt(index + 1)));

  /** Stages the rows, and gives the request that commits them. */
  async function staged(run: Run, rows: readonly Row[], positions?: readonly bigint[]) {
    const [bigquery, mysql] = linesOf(run, rows, positions);
    if (mysql) await copyToMySql(run, {}, python([], mysql).call);
    return { paths: bigquery ? [put(bigquery)] : [], rows: rows.length, source: uniqueName() };
  }

  const COMMITTED: CommitOutcome = { mustWithdraw: false };
  const query = (sql: string): Promise<Row[]> => warehouse.stores.bigquery.query(sql);

  /** The same query of a dimension in both stores, which must agree. */
  async function both(sql: string): Promise<unknown[]> {
    const rows = await query(sql.replace("FROM ", "FROM dimensions."));
    assert.deepEqual(await warehouse.stores.mysql.query(sql), rows);
    return rows.flatMap((row) => Object.values(row));
  }

  it("loads each row once though every request is repeated, and orders positions by all their bits", async () => {
    const run = runOf("customer");
    const rows = [
      { customer_key: "1", customer_id: "a", note: 'tab\t "é" \\N 😀', photo: "AAEC" },
      { customer_key: "1", customer_id: "a", note: "earlier", photo: null },
      { customer_key: "2", customer_id: "b", note: null, photo: null },
    ];
    const positions = [2n ** 63n - 1n, 2n ** 63n - 2n, 0n];
    await staged(run, rows, positions);
    const request = await staged(run, rows, positions);
    for (let attempt = 0; attempt < 2; attempt++)
      assert.deepEqual(await commit(run, request, python().call), COMMITTED);
    await warehouse.client.merge("customer");
    assert.deepEqual(
      await both("SELECT note, photo FROM customer WHERE customer_key IN (1, 2) ORDER BY customer_key"),
      [rows[0]!.note, "AAEC", null, null],
    );
  });

  it("keeps the rows of a load that a killed attempt has committed, though its retry is refused", async () => {
    const run = runOf("customer");
    const request = await staged(run, [{ customer_key: "3", customer_id: "c", note: null, photo: null }]);
    await commit(run, request, python().call);
    await withdraw(run, {});
    await warehouse.client.merge("customer");
    assert.deepEqual(await both("SELECT customer_id FROM customer WHERE customer_key = 3"), ["c"]);
  });

  it("gives a snapshot its inferred members, but withdraws one that is refused and leaves none behind", async () => {
    const clerks = (customer: string, ...keys: string[]): Row[] =>
      keys.map((key) => ({ clerk_key: key, customer_key: customer }));
    const first = runOf("clerk");
    const { call, notices } = python([member(10, "ten"), member(-1, "")]);
    assert.deepEqual(await commit(first, await staged(first, clerks("10", "1", "2", "3")), call), COMMITTED);
    assert.deepEqual(notices, ["customer lacks 1 id, and has a placeholder until its row comes."]);
    await warehouse.client.merge("clerk");

    const partial = runOf("clerk", "2024-06-11");
    assert.deepEqual(
      await commit(partial, await staged(partial, clerks("11", "1")), python([member(11, "eleven")]).call),
      {
        refusal:
          "The snapshot of clerk is refused, so nothing was loaded: it would delete 2 of the table's 3 rows. " +
          "Is the export whole? If so, run it with --allow-delete, or the parameter allow_delete.",
        mustWithdraw: true,
      },
    );
    const left = `SELECT clerk_key FROM clerk_staging WHERE _starform_load = ${partial.load}`;
    assert.deepEqual(await both(left), ["1"]);
    await withdraw(partial, {});
    assert.deepEqual(await both(left), []);
    assert.deepEqual(await both("SELECT customer_id, note FROM customer WHERE customer_key IN (10, 11)"), [
      "ten",
      null,
    ]);

    const allowed = runOf("clerk", "2024-06-11", { allow_delete: "true" });
    assert.deepEqual(await commit(allowed, await staged(allowed, clerks("10", "1")), python().call), COMMITTED);
    await warehouse.client.merge("clerk");
    assert.deepEqual(await both("SELECT clerk_key FROM clerk"), ["1"]);
  });

  it("refuses a snapshot that has no rows, unless its files were optional", async () => {
    const none = { paths: [], rows: 0, source: "" };
    assert.match(
      (await commit(runOf("clerk"), none, python().call)).refusal ?? "",
      /it has no rows\. Is the export whole/,
    );
    assert.deepEqual(await commit(runOf("clerk", undefined, { if_present: "true" }), none, python().call), COMMITTED);
  });

  it("replaces a partition, also when it is asked twice, and then clears staging", async () => {
    await query("INSERT INTO facts.click VALUES ('2024-06-10', 1), ('2024-06-09', 2)");
    const run = runOf("click");
    const request = { ...(await staged(run, [{ day: "2024-06-10", n: "3" }])), replacesPartition: true };
    for (let attempt = 0; attempt < 2; attempt++)
      assert.deepEqual(await commit(run, request, python().call), { mustWithdraw: true });
    await withdraw(run, request);
    assert.deepEqual(await query("SELECT n FROM facts.click ORDER BY n"), [{ n: "2" }, { n: "3" }]);
    assert.deepEqual(await query("SELECT n FROM facts.click_staging"), []);
  });

  it("takes a manifest of release 2, waits for the lock, and keeps a NULL from a column's default", async () => {
    const { project, location } = warehouse.settings.bigquery;
    const text = readFileSync(join(REPOSITORY, "test/fixtures/manifests-2/dataflow/sale.json"), "utf8");
    const old = JSON.parse(text.replaceAll("release-2-project", project)) as Manifest;
    const run = runOf(upgradeManifest({ ...old, bigquery: { project, location } }));
    const request = await staged(run, [{ id: "7", sold_at: null }]);
    const metLock = Promise.withResolvers<undefined>();
    const query = run.bigquery.query.bind(run.bigquery);
    run.bigquery.query = (...args) => query(...args).finally(() => metLock.resolve(undefined));
    let outcome: Promise<CommitOutcome> | undefined;
    await withWarehouseLock(warehouse.stores, () => {
      outcome = commit(run, request, python().call);
      return metLock.promise;
    });
    assert.deepEqual(await outcome, COMMITTED);
    await warehouse.client.merge("sale");
    assert.deepEqual((await warehouse.rows("sale")).bigquery, [{ id: "7", sold_at: null }]);
  });

  it("finds a table that is behind the schema", async () => {
    const run = runOf("clerk");
    const { fields, staging } = run.pipeline;
    await checkDeployed(run);
    const wider = {
      ...run.pipeline,
      fields: [...fields, { name: "added", type: "STRING", mode: "NULLABLE" } as const],
    };
    await assert.rejects(checkDeployed({ ...run, pipeline: wider }), /clerk_staging has no column added\. Deploy the/);
    const elsewhere = { ...run.pipeline, staging: { ...staging, table: "gone" } };
    await assert.rejects(
      checkDeployed({ ...run, pipeline: elsewhere }),
      /There is no table .*\.dimensions\.gone\. Deploy/,
    );
  });

  it("labels its jobs, and keeps to the cap", async () => {
    // The emulator bills this much for each table that a statement reads.
    const minimum = 10 * 2 ** 20;
    const capped = (maxBytesBilled: number): Run =>
      runOf({ ...manifestIn(warehouse, "click"), jobs: { labels: { "starform-stack": "dev" }, maxBytesBilled } });
    const sql = "SELECT COUNT(*) AS n FROM facts.click WHERE day = '1999-01-01'";
    const run = capped(minimum);
    assert.deepEqual(await runManifestSql(run, sql), [{ n: "0" }]);
    const { configuration } = await asStep("pipeline", run.manifest, () => run.bigquery.execute(sql));
    assert.deepEqual(configuration?.labels, {
      "starform-stack": "dev",
      "starform-table": "click",
      "starform-step": "pipeline",
    });
    await assert.rejects(runManifestSql(capped(minimum - 1), sql), {
      name: "InputError",
      message: new RegExp(
        `^The run of click is over its cap: .*${minimum} or higher required.\nNothing is lost. Raise`,
      ),
    });
  });

  it("reads MySQL's password from Secret Manager once, and asks again after a failure", async () => {
    const asked: (string | undefined)[] = [];
    const data = Buffer.from(warehouse.settings.mysql.password).toString("base64");
    const server = createServer((request, response) => {
      const isDenied = asked.push(request.url) === 1;
      const reply = isDenied ? { error: { code: 403, message: "Permission denied" } } : { payload: { data } };
      response.writeHead(isDenied ? 403 : 200, { "content-type": "application/json" }).end(JSON.stringify(reply));
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    process.env.STARFORM_SECRET_MANAGER_ENDPOINT = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    delete process.env.STARFORM_MYSQL_PASSWORD;
    try {
      const run = runOf("customer");
      await assert.rejects(queryMySql(run, "SELECT 1"), /cannot be read: Permission denied\n.*secretAccessor/);
      for (const n of ["1", "2"]) assert.deepEqual(await queryMySql(run, `SELECT '${n}' AS n`), [{ n }]);
      assert.deepEqual(asked, Array(2).fill("/v1/projects/p/secrets/mysql/versions/latest:access"));
    } finally {
      process.env.STARFORM_MYSQL_PASSWORD = warehouse.settings.mysql.password;
      delete process.env.STARFORM_SECRET_MANAGER_ENDPOINT;
      server.close().closeAllConnections();
    }
  });

  describe("of a stream's batch", () => {
    const driver = (key: string, more: Row = {}): Row => ({
      driver_key: key,
      customer_key: "20",
      timestamp: "2024-06-10T08:00:00Z",
      ...more,
    });

    function batchOf(run: Run, rows: readonly Row[], members: string[] = [], positions?: bigint[]): StreamBatch {
      const [bigquery, mysql] = linesOf(run, rows, positions);
      return { bigquery: [put(bigquery)], mysql: [put(mysql)], inferred: members.map((each) => put(each)) };
    }

    const stagedKeys = (key: string): Promise<Row[]> =>
      query(`SELECT driver_key FROM dimensions.driver_staging WHERE driver_key = ${key}`);

    it("loads it once, and uses none of the dimension's load jobs for its members", async () => {
      const run = runOf("driver");
      const id = 'it\'s "é" \\ 😀';
      const batch = batchOf(run, [driver("1")], [member(20, id), member(20, id)]);
      const loaded: unknown[] = [];
      const runJob = run.bigquery.runJob.bind(run.bigquery);
      run.bigquery.runJob = (configuration, options) => {
        if (configuration.load) loaded.push(configuration.load.destinationTable?.tableId);
        return runJob(configuration, options);
      };
      const { call, notices, emitted } = python();
      for (let attempt = 0; attempt < 2; attempt++) await appendBatch(run, batch, call);
      assert.deepEqual([new Set(loaded), emitted, notices.length], [new Set(["driver_staging"]), [], 1]);
      assert.deepEqual(await stagedKeys("1"), [{ driver_key: "1" }]);
      assert.deepEqual(await both("SELECT customer_id, note FROM customer WHERE customer_key = 20"), [id, null]);
      await warehouse.client.merge("driver");
      assert.deepEqual(await both("SELECT driver_key FROM driver"), ["1"]);
    });

    it("sets a refused batch aside, in order, and does not load it once the cause has gone", async () => {
      const run = runOf("driver");
      const rows = [driver("2"), driver("2", { _starform_op: "delete", customer_key: null })];
      const batch = batchOf(run, rows, [], [2n ** 62n + 1n, 2n ** 62n]);
      const [path = ""] = batch.bigquery;
      const good = readFileSync(fileOf(path), "utf8");
      put(good.replace('"customer_key"', '"former_name"'), path);
      const first = python();
      await appendBatch(run, batch, first.call);
      const [[file, text] = assert.fail()] = first.emitted;
      assert.equal(file.path, `${run.pipeline.rejects}2024-06-10/refused-${path.split("/").at(-1)}`);
      assert.match(file.reason, /No such field: former_name/);
      const note = {
        problems: [{ column: "", reason: `BigQuery refused the batch that held this row: ${file.reason}` }],
      };
      const common = { _starform_rejected: note, driver_key: "2", timestamp: "2024-06-10T08:00:00Z" };
      assert.deepEqual(
        text
          .trim()
          .split("\n")
          .map((line) => JSON.parse(line)),
        [
          { ...common, op: "D" },
          { ...common, former_name: "20" },
        ],
      );

      put(good, path);
      const retry = python();
      await appendBatch(run, batch, retry.call);
      assert.deepEqual(
        retry.emitted.map(([{ path, rows }]) => [path, rows]),
        [[file.path, 2]],
      );
      assert.deepEqual(await both("SELECT driver_key FROM driver_staging WHERE driver_key = 2"), []);
    });

    it("gets past a job that has failed for another cause", async () => {
      const run = runOf("driver");
      const batch = batchOf(run, [driver("3")]);
      const [path = ""] = batch.bigquery;
      const good = readFileSync(fileOf(path), "utf8");
      put(good.replace('"customer_key"', '"former_name"'), path);
      await appendBatch(run, batch, python().call);
      put(good, path);
      // The emulator has no fault that passes, so the failed job is given the reason of one.
      const find = run.bigquery.find.bind(run.bigquery);
      run.bigquery.find = async <T>(request: Parameters<typeof find>[0]) => {
        const job = await find<Api.IJob>(request);
        if (job?.status?.errorResult) job.status.errorResult.reason = "quotaExceeded";
        return job as T;
      };
      const { call, emitted } = python();
      for (let attempt = 0; attempt < 2; attempt++) await appendBatch(run, batch, call);
      assert.deepEqual([emitted, await stagedKeys("3")], [[], [{ driver_key: "3" }]]);
    });
  });
});
