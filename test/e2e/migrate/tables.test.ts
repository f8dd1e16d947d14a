import assert from "node:assert/strict";
import { car, columns, day, dimension, fact, schemaOf, trip } from "../../plan/schemas.ts";
import { useServers } from "../../support/servers.ts";
import { assertRows, useSites } from "./site.ts";

describe("migrating tables", () => {
  useServers();
  const create = useSites();

  it("lets two tables swap names, and a fact take its ledger to a new one", async () => {
    const site = await create(
      schemaOf([dimension("a", ["x STRING"]), dimension("b", ["x STRING"])], [fact("trip", ["km INTEGER"])]),
      {
        a: [{ id: 1, x: "was a" }],
        b: [{ id: 2, x: "was b" }],
      },
    );
    await site.load("trip", [{ km: 5 }], { source: "monday" });
    const renamed = schemaOf(
      [dimension("b", ["x STRING"], "renamed_from: a"), dimension("a", ["x STRING"], "renamed_from: b")],
      [fact("journey", ["km INTEGER"], "renamed_from: trip")],
    );
    await site.change(renamed);
    assert.equal(await site.change(renamed), undefined);
    assert.equal((await site.load("journey", [{ km: 5 }], { source: "monday" })).skipped, 1);
    await site.expect("b", [{ id: "1", x: "was a" }]);
    await site.expect("a", [{ id: "2", x: "was b" }]);
    await site.expect("journey", [{ km: "5" }]);
  });

  it("keeps a row that is written, past the lock, between the copy and the swap", async () => {
    const site = await create(trip(["at TIMESTAMP"]), { trip: [{ at: "2024-01-01T00:00:00Z" }] });
    const { client } = site.warehouse.bigquery;
    const execute = client.execute.bind(client);
    client.execute = async (sql, options) => {
      if (sql.includes("RENAME TO `_starform_old_trip`"))
        await execute("INSERT INTO facts.trip VALUES (TIMESTAMP '2024-05-05')");
      return execute(sql, options);
    };
    await site.change(trip(["at TIMESTAMP"], "partition: {field: at, by: month}"));
    await site.expect("trip", [{ at: "2024-01-01T00:00:00Z" }, { at: "2024-05-05T00:00:00Z" }]);
  });

  it("does not swap in a copy that lacks rows, and goes on once the cause is gone", async () => {
    const site = await create(trip(["km INTEGER"]), { trip: [{ km: 1 }, { km: 2 }] });
    const { client } = site.warehouse.bigquery;
    const execute = client.execute.bind(client);
    client.execute = (sql, options) =>
      execute(sql.startsWith("INSERT INTO `facts`.`_starform_new_trip`") ? `${sql} LIMIT 1` : sql, options);
    await assert.rejects(site.migrate(trip(["km NUMERIC"])), /has 1 rows for 2[^]*`starform migrate` to go on/);
    await site.expect("trip", [{ km: "1" }, { km: "2" }]);
    assert.deepEqual(
      (await site.plan(trip(["km INTEGER"]))).map(({ kind }) => kind),
      ["unfinished"],
    );

    client.execute = execute;
    await site.change(trip(["km NUMERIC"]));
    await site.load("trip", [{ km: "0.5" }]);
    await site.expect("trip", [{ km: "1" }, { km: "2" }, { km: "0.5" }]);
  });

  it("copies more partitions than one job may write in several jobs", async () => {
    const site = await create(trip(["n INTEGER"]));
    await site.bigquery(
      "INSERT INTO facts.trip SELECT n FROM UNNEST(GENERATE_ARRAY(0, 4099)) AS n UNION ALL SELECT NULL",
    );
    const { client } = site.warehouse.bigquery;
    const execute = client.execute.bind(client);
    const inserted: number[] = [];
    client.execute = async (sql, options) => {
      const job = await execute(sql, options);
      if (sql.startsWith("INSERT INTO `facts`.`_starform_new_trip`"))
        inserted.push(Number(job.statistics?.query?.numDmlAffectedRows));
      return job;
    };
    await site.change(trip(["n INTEGER"], "partition: {field: n, range: {start: 0, end: 5000, interval: 1}}"));
    assert.deepEqual(inserted, [3901, 200]);
    assert.deepEqual(await site.bigquery("SELECT COUNT(*) AS n, SUM(n) AS total FROM facts.trip"), [
      { n: "4101", total: "8402950" },
    ]);
  });

  it("does not begin on a table with row access policies", async () => {
    const site = await create(trip(["km INTEGER"]));
    await site.bigquery(
      "CREATE ROW ACCESS POLICY short ON facts.trip GRANT TO ('allAuthenticatedUsers') FILTER USING (km < 5)",
    );
    await assert.rejects(site.migrate(trip(["km NUMERIC"])), /facts.trip has row access policies/);
    assert.deepEqual(await site.plan(trip(["km INTEGER"])), []);
  });

  it("sets and clears a partition expiry", async () => {
    const expiring = (more: string): string => trip(["at TIMESTAMP"], `partition: {field: at${more}}`);
    const site = await create(expiring(""));
    const expiry = async (): Promise<unknown> =>
      (await site.warehouse.bigquery.client.getTable({ dataset: "facts", table: "trip" }))?.timePartitioning
        ?.expirationMs;
    await site.migrate(expiring(", expire_days: 2"));
    assert.equal(await expiry(), "172800000");
    await site.migrate(expiring(""));
    assert.equal(await expiry(), undefined);
  });

  it("turns history on with the current rows, and off with only the rows that wait", async () => {
    const fields = ["name STRING", "timestamp TIMESTAMP"];
    const version = (name: string, year: number): object => ({ id: 1, name, timestamp: `${year}-01-01T00:00:00Z` });
    const site = await create(car(fields), { car: [version("first", 2020)] });
    const staged = async (): Promise<unknown[]> =>
      (await site.inBigQuery("dimensions.car_staging"))
        .map((row) => [row.name, row._starform_sequence !== null])
        .sort();

    await site.change(car(fields, "history: true"));
    await site.load("car", [version("second", 2021)]);
    await site.load("car", [version("third", 2022)], { merge: false });
    assert.deepEqual(await staged(), [
      ["first", true],
      ["second", true],
      ["third", false],
    ]);

    await site.change(car(fields));
    assert.deepEqual(await staged(), [["third", false]]);
    await site.expect("car", [{ id: "1", name: "second", timestamp: "2021-01-01T00:00:00Z" }]);
  });

  describe("of a generated dimension", () => {
    const calendar = (from: number, ...more: string[]): string =>
      schemaOf(
        [
          day(
            `from: 2024-01-0${from}, to: 2024-01-03`,
            `schema: ${columns("day_key INTEGER, mode: REQUIRED", ...more)}`,
          ),
        ],
        [fact("trip", ["day_key INTEGER"])],
      );
    const addUnknownDay = async (site: Awaited<ReturnType<typeof create>>): Promise<void> => {
      await site.bigquery("INSERT INTO dimensions.day (day_key) VALUES (-1)");
      await site.mysql("INSERT INTO day (day_key) VALUES (-1)");
    };

    it("removes days only if no fact refers to them, and keeps a row that was added by hand", async () => {
      const site = await create(calendar(1), { trip: [{ day_key: 20240102 }] });
      await addUnknownDay(site);
      await assert.rejects(
        site.migrate(calendar(3)),
        /trip.day_key refers to rows of day that would be removed: 20240102\./,
      );
      await site.change(calendar(2));
      await site.expect("day", [{ day_key: "-1" }, { day_key: "20240102" }, { day_key: "20240103" }]);
    });

    it("fills a REQUIRED or retyped column from the generator, and a row added by hand from its backfill", async () => {
      const site = await create(calendar(3, "year STRING", "month INTEGER"));
      await addUnknownDay(site);
      await assert.rejects(
        site.migrate(calendar(3, "day_name STRING, mode: REQUIRED")),
        /added by hand \(-1\).*no value for day_name/,
      );
      await site.migrate(calendar(3, "year INTEGER", "day_name STRING, mode: REQUIRED, backfill: Unknown"));
      await site.expect("day", [
        { day_key: "-1", year: null, day_name: "Unknown" },
        { day_key: "20240103", year: "2024", day_name: "Wednesday" },
      ]);
    });
  });

  describe("and restoring them", () => {
    const before = schemaOf([dimension("car", ["colour STRING"])], [fact("trip", ["km INTEGER"])]);
    const rows = { car: [{ id: 1, colour: "red" }] };

    it("brings back a dropped column and a dropped table with its ledger, and can itself be undone", async () => {
      const site = await create(before, rows);
      await site.load("trip", [{ km: 5 }], { source: "monday" });
      const after = schemaOf([dimension("car", [], "dropped: [colour]")], [], "dropped: [trip]");
      const dropping = await site.change(after);
      await site.load("car", [{ id: 2 }]);

      const restoring = await site.restore(dropping!.id);
      await site.change(before);
      await site.expect("car", [{ id: "1", colour: "red" }]);
      assert.equal((await site.load("trip", [{ km: 5 }], { source: "monday" })).skipped, 1);
      await site.expect("trip", [{ km: "5" }]);

      await site.restore(restoring!.id);
      assert.equal(await site.change(after), undefined);
      await site.expect("car", [{ id: "1" }, { id: "2" }]);
    });

    it("leaves the table alone if the backup cannot be read, clones one that cannot be copied, and copies one that cannot be cloned", async () => {
      const site = await create(trip(["km INTEGER"]), { trip: [{ km: 5 }] });
      const { id } = (await site.migrate(trip(["miles INTEGER, renamed_from: km"])))[0]!;
      const { client } = site.warehouse.bigquery;
      const execute = client.execute.bind(client);
      const breaking = (verb: RegExp): void => {
        client.execute = (sql, options) => execute(sql.replace(verb, "$1 facts.absent"), options);
      };
      breaking(/(COPY|CLONE) \S*_starform_snapshot_[^\s;]*/g);
      await assert.rejects(site.restore(id), /No table was changed/);
      await site.expect("trip", [{ miles: "5" }]);
      breaking(/(COPY) [^\s;]*/g);
      await site.restore(id);
      await site.expect("trip", [{ km: "5" }]);

      // That was snapshot, clone. After one more snapshot the chain is as long as BigQuery allows.
      client.execute = execute;
      const [again] = await site.migrate(trip(["miles INTEGER, renamed_from: km"]));
      const clone = `CREATE TABLE facts.fourth CLONE facts._starform_snapshot_${again!.id}_trip`;
      await assert.rejects(site.bigquery(clone), /at most 3 clones/);
      await site.restore(again!.id);
      assert.equal((await client.getTable({ dataset: "facts", table: "trip" }))!.expirationTime, undefined);
      await site.expect("trip", [{ km: "5" }]);
    });

    it("finds a table that was renamed since, and lets a file that was loaded since be loaded again", async () => {
      const site = await create(before);
      await site.load("trip", [{ km: 1 }], { source: "monday" });
      const widened = (name: string, more = ""): string =>
        schemaOf([dimension("car", ["colour STRING"])], [fact(name, ["km NUMERIC"], more)]);
      const widening = await site.change(widened("trip"));
      await site.change(widened("journey", "renamed_from: trip"));
      await site.load("journey", [{ km: 2 }], { source: "tuesday" });

      await site.restore(widening!.id);
      await site.change(before);
      assert.deepEqual(await site.plan(before), []);
      await site.load("trip", [{ km: 2 }], { source: "tuesday" });
      await site.expect("trip", [{ km: "1" }, { km: "2" }]);
    });

    it("undoes a migration that stopped half way", async () => {
      const site = await create(before, rows);
      const after = schemaOf(
        [dimension("auto", ["paint STRING, renamed_from: colour", "n INTEGER, backfill: '1'"], "renamed_from: car")],
        [fact("trip", ["km INTEGER"])],
      );
      const stopping = site.migrate(after, {
        onStep: (summary) => assert.doesNotMatch(summary, /Rename the MySQL table car /),
      });
      await assert.rejects(stopping, assert.AssertionError);
      const id = (await site.plan(before))[0]!.summary.split(" ").at(-1)!;
      await site.restore(id);
      await site.change(before);
      assert.deepEqual(await site.plan(before), []);
      await site.expect("car", [{ id: "1", colour: "red" }]);
    });

    it("refuses a backup that is incomplete, and clears MySQL's part of one whose journal has expired", async () => {
      const site = await create(before, rows);
      const after = schemaOf([dimension("car", [], "dropped: [colour]")], [fact("trip", ["km INTEGER"])]);
      const { id, expires } = (await site.change(after, { keepDays: 2 }))!;
      const { client } = site.warehouse.bigquery;
      const backup = { dataset: "dimensions", table: `_starform_snapshot_${id}_car` };
      assert.equal((await client.getTable(backup))?.expirationTime, String(Date.parse(expires)));
      assertRows(await site.mysql(`SELECT * FROM ${backup.table}`), [{ id: "1", colour: "red" }]);

      await client.deleteTable(backup);
      await assert.rejects(site.restore(id), /is incomplete/);
      await client.deleteTable({ dataset: "dimensions", table: `_starform_migration_${id}` });
      await assert.rejects(site.restore(id), /no snapshot .* or it has expired/);
      await site.migrate(after, { dryRun: true });
      assertRows(await site.mysql(`SELECT * FROM ${backup.table}`), [{ id: "1", colour: "red" }]);
      await site.migrate(after);
      assert.deepEqual(await site.mysql("SHOW TABLES LIKE '%snapshot%'"), []);
      await site.expect("car", [{ id: "1" }]);
    });
  });
});
