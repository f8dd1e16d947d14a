import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { scheduledSqlTables, sqlManifestOf } from "../../../manifest/sql-manifest.ts";
import { useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";
import { inAirflow } from "../composer/airflow.ts";
import { writeDagFolder } from "../composer/folder.ts";
import { DESK, deskOfRelease2 } from "../composer/release-2.ts";

const SCHEMA = `
dimensions: ${DESK}
  - name: Clerk
    key: clerk
    key_field: clerk_key
    id_fields: [clerk_id]
    keys: hash
    missing: infer
    snapshot: true
    history: true
    source:
      schedule: "0 3 */2 * *"
      sql: |
        SELECT 'a' AS clerkID, 'boss' AS reportsTo, '{dt} {{ 6 * 7 }} 100%' AS note, JSON '{"n": 1}' AS doc, b'x' AS photo,
          [STRUCT(TIMESTAMP '2024-01-02 03:04:05' AS since, 7 AS grade)] AS posts
    schema:
      - { name: clerk_key, type: INTEGER }
      - { name: clerk_id, type: STRING }
      - { name: manager_key, type: INTEGER, references: clerk, from: reports_to }
      - { name: note, type: STRING }
      - { name: doc, type: JSON }
      - { name: photo, type: BYTES }
      - { name: posts, type: RECORD, mode: REPEATED, fields: [{ name: grade, type: INTEGER }, { name: since, type: TIMESTAMP }] }
      - { name: timestamp, type: TIMESTAMP }
facts:
  - name: headcount
    partition: { field: day }
    source: { schedule: "0 4 * * *", sql: "SELECT DATE '{dt}' AS day, COUNT(clerk_id) AS clerks FROM {clerk}" }
    schema: [{ name: day, type: DATE }, { name: clerks, type: INTEGER }]
  - name: shift
    partition: { field: hour, by: hour }
    source: { schedule: "0 1,23 * * *", sql: "SELECT TIMESTAMP '{dt}' AS hour, SUM(clerks) AS clerks FROM {headcount}" }
    schema: [{ name: hour, type: TIMESTAMP }, { name: clerks, type: INTEGER }]
  - name: stuck
    unique_key: [id]
    source: { schedule: "@daily", sql: "SELECT 1 AS id" }
    schema: [{ name: id, type: INTEGER }]
  - name: wrong
    unique_key: [id]
    source: { schedule: "@daily", sql: "SELECT 1.5 AS id" }
    schema: [{ name: id, type: INTEGER }]
`;

describe("the DAG of a table's SQL", function () {
  useServers();
  const dags = mkdtempSync(join(tmpdir(), "starform-dags-"));
  let warehouse: TestWarehouse;
  after(async () => {
    rmSync(dags, { recursive: true });
    await warehouse?.client.close();
  });

  it("loads each day that is due into both stores, also from a manifest of release 2, and fails on a bad row", async () => {
    warehouse = await TestWarehouse.create(SCHEMA);
    await warehouse.createViews();
    await warehouse.stores.bigquery.query("INSERT INTO facts.stuck_staging (id) VALUES (NULL)");
    const { model, settings } = warehouse;
    const access = { bigquery: settings.bigquery, mysql: { ...settings.mysql, passwordSecret: "unused" } };
    const manifests = scheduledSqlTables(model).map((table) => [
      table.table,
      JSON.stringify(sqlManifestOf(model, table, access)),
    ]);
    const desk = deskOfRelease2(settings.bigquery.project, settings.mysql.database);
    writeDagFolder(join(dags, "starform"), { ...Object.fromEntries(manifests), desk });
    const runs = Object.fromEntries(
      ["clerk", "headcount", "shift", "stuck", "wrong", "desk"].map((table) => [
        table,
        { dag: `starform_${table}`, at: "2024-06-11T15:20:00+00:00", retries: Number(table === "stuck") },
      ]),
    );
    for (const table of ["clerk", "desk"])
      runs[`older ${table}`] = { dag: `starform_${table}`, at: "2024-06-01T15:20:00+00:00", retries: 1 };
    const env = { STARFORM_MYSQL_PASSWORD: settings.mysql.password };
    type Outcome = {
      state: string;
      tasks: Record<string, string>;
      tries: Record<string, number>;
      loadedUntil: string | null;
    };
    const outcomes = await inAirflow<Record<string, Outcome>>(3, "run.py", { runs }, { dags, env });
    assert.deepEqual(
      Object.values(outcomes).map(({ state, tasks }) => [state, tasks.wait_for_clerk, tasks.run_sql]),
      [
        ["success", undefined, "success"],
        ["success", "success", "success"],
        ["success", undefined, "success"],
        ["failed", undefined, "failed"],
        ["failed", undefined, "failed"],
        ["success", undefined, "success"],
        ["failed", undefined, "failed"],
        ["failed", undefined, "failed"],
      ],
    );
    assert.equal(outcomes.stuck?.tries.run_sql, 1, "a merge that is refused for its rows is not tried again");

    for (const table of ["clerk", "desk"]) {
      assert.equal(outcomes[`older ${table}`]?.tries.run_sql, 1, "a snapshot that is refused is not tried again");
      const unmerged = `SELECT 1 FROM dimensions.${table}_staging WHERE _starform_sequence IS NULL AND _starform_load > 0`;
      assert.deepEqual(await warehouse.stores.bigquery.query(unmerged), [], "and it is withdrawn");
    }
    const desks = await warehouse.rows("desk");
    assert.deepEqual(desks.mysql, desks.bigquery);
    assert.deepEqual(desks.bigquery.map(({ desk_id }) => desk_id).sort(), ["a", "near 2024-06-10", null]);

    const { bigquery, mysql } = await warehouse.rows("clerk");
    assert.deepEqual(
      mysql!.map(({ doc: _, ...row }) => row),
      bigquery.map(({ doc: _, ...row }) => row),
    );
    assert.deepEqual(bigquery.map(({ clerk_id }) => clerk_id).sort(), ["a", "boss", null]);
    assert.deepEqual(
      (await warehouse.client.check()).filter(({ status }) => status !== "passed"),
      [],
    );
    assert.deepEqual(
      await warehouse.stores.bigquery.query(
        "SELECT note, valid_from FROM dimensions.clerk_history WHERE clerk_id = 'a' ORDER BY 1",
      ),
      ["2024-06-09", "2024-06-10"].map((day) => ({ note: `${day} {{ 6 * 7 }} 100%`, valid_from: `${day}T00:00:00Z` })),
    );
    assert.deepEqual((await warehouse.rows("headcount")).bigquery, [{ day: "2024-06-10", clerks: "2" }]);
    // Its period also has the first hour of 11 June, which headcount lacks.
    assert.deepEqual((await warehouse.rows("shift")).bigquery, [{ hour: "2024-06-10T23:00:00Z", clerks: "2" }]);
    assert.equal(outcomes.shift?.loadedUntil, "2024-06-11T00:00:00+00:00");
    assert.deepEqual((await warehouse.rows("wrong")).bigquery, []);
  });
});
