import assert from "node:assert/strict";
import fc from "fast-check";
import { RefusedError } from "../../../model/errors.ts";
import { hashKey } from "../../../model/keys.ts";
import type { Row } from "../../../model/types.ts";
import { versionsWithRanges } from "../../../sql/bigquery/versions.ts";
import { loadRows, stagedTable } from "../../../stores/load/index.ts";
import { findTable } from "../../../model/tables.ts";
import { car, dimension, fact, schemaOf } from "../../plan/schemas.ts";
import { useServers } from "../../support/servers.ts";
import { assertRows, type Site, useSites } from "./site.ts";

const RELEASES = Number(process.env.STARFORM_TEST_RUNS ?? 4);
const SEED = Number(process.env.STARFORM_TEST_SEED ?? 3);

const remove = (site: Site, table: string, rows: object[]): Promise<unknown> =>
  loadRows(site.warehouse, stagedTable(findTable(site.model, table)), rows, { deletes: true });

/** What the edits have made of a dimension that has a row, a deleted row, an inferred member and the row -1. */
interface Shop {
  table: string;
  key: string;
  version: string;
  versionType: string;
  history: boolean;
  hasFlag: boolean;
  backfilled: string[];
}

const EDITS: Record<string, (shop: Shop, fresh: string) => unknown> = {
  "rename the table": (shop, fresh) => (shop.table = `t_${fresh}`),
  "rename the key": (shop, fresh) => (shop.key = `k_${fresh}`),
  "rename the version": (shop, fresh) => (shop.version = `v_${fresh}`),
  "widen the version": (shop) => (shop.versionType = "NUMERIC"),
  backfill: (shop, fresh) => shop.backfilled.push(`b_${fresh}`),
  "flip history": (shop) => (shop.history = !shop.history),
  "flip deleted_field": (shop) => (shop.hasFlag = !shop.hasFlag),
};

function schemaText(shop: Shop, earlier = shop): string {
  const was = (name: "table" | "key" | "version"): string =>
    earlier[name] === shop[name] ? "" : `, renamed_from: ${earlier[name]}`;
  const fields = [
    `${shop.key} INTEGER${was("key")}`,
    "code STRING",
    `${shop.version} ${shop.versionType}${was("version")}`,
    ...shop.backfilled.map((name) => `${name} STRING, backfill: x`),
    ...(shop.hasFlag ? ["gone BOOLEAN"] : []),
  ];
  const keys = `key_field: ${shop.key}, id_fields: [code], keys: hash, missing: infer, version_field: ${shop.version}, history: ${shop.history}`;
  const flag = shop.hasFlag ? "deleted_field: gone" : "dropped: [gone]";
  const sale = fact("sale", [`shop INTEGER, references: ${shop.table}, from: code`]);
  return schemaOf([dimension(shop.table, fields, `${keys}, ${flag}${was("table")}`)], [sale]);
}

function rowOf(shop: Shop, code: string | null, version: string | null, fill: string | null = null): Row {
  return {
    [shop.key]: code === null ? "-1" : hashKey([code]),
    code,
    [shop.version]: version,
    ...Object.fromEntries(shop.backfilled.map((name) => [name, fill])),
    ...(shop.hasFlag && { gone: false }),
  };
}

describe("tombstones and inferred members in a migration", function () {
  this.timeout(this.timeout() + 120_000 * RELEASES);
  useServers();
  const create = useSites();

  it("keep their meaning through random edits", async () => {
    let shop: Shop = {
      table: "shop",
      key: "k",
      version: "v",
      versionType: "INTEGER",
      history: false,
      hasFlag: true,
      backfilled: [],
    };
    const site = await create(schemaText(shop), { shop: ["kept", "deleted"].map((code) => ({ code, v: 1 })) });
    await remove(site, "shop", [{ code: "deleted", v: 5 }]);
    await loadRows(site.warehouse, site.model.facts[0]!, [{ code: "late" }], { model: site.model });

    let isFlagged = true;
    const expected = (): Row[] => [
      rowOf(shop, null, null),
      rowOf(shop, "kept", "1", "x"),
      ...(isFlagged ? [{ ...rowOf(shop, "deleted", "5", "x"), gone: true }] : []),
    ];
    const release = fc.uniqueArray(fc.constantFrom(...Object.keys(EDITS)), { minLength: 3, maxLength: 4 });
    for (const [index, edits] of fc.sample(fc.noBias(release), { seed: SEED, numRuns: RELEASES }).entries()) {
      const earlier = structuredClone(shop);
      shop = structuredClone(shop);
      for (const edit of edits) EDITS[edit]!(shop, String(index));
      isFlagged &&= shop.hasFlag;
      try {
        await site.change(schemaText(shop, earlier));
        await site.expect(shop.table, [...expected(), rowOf(shop, "late", null)]);
        if (!shop.history) continue;
        const staging = { dataset: "dimensions", table: `${shop.table}_staging` };
        const versions = versionsWithRanges(stagedTable(findTable(site.model, shop.table)), staging);
        const live = `SELECT code FROM (${versions}) WHERE valid_to IS NULL${shop.hasFlag ? " AND NOT gone" : ""}`;
        assertRows(await site.bigquery(live), [{ code: "kept" }], "the versions that stand");
      } catch (cause) {
        throw new Error(`Release ${index} of seed ${SEED} (${edits.join("; ")}) failed`, { cause });
      }
    }

    // The delete still wins over an older row, and the inferred member is still no row to replace.
    const { added, replaced, older } = await site.load(
      shop.table,
      ["deleted", "late"].map((code) => ({ code, [shop.version]: 4 })),
    );
    assert.deepEqual({ added, replaced, older }, { added: 1, replaced: 0, older: 1 });
    await site.expect(shop.table, [...expected(), rowOf(shop, "late", "4")]);
  });

  it("are forgotten with their version field, and come back with a restore, as does the last snapshot's time", async () => {
    const schema = (more: string): string => car(["a INTEGER", "b INTEGER"], more);
    const [byA, byB] = [schema("version_field: a, snapshot: true"), schema("version_field: b")];
    const site = await create(byA);
    const rows = ["1", "2"].map((id) => ({ id, a: "5", b: "5" }));
    await site.load("car", rows, { asOf: "2024-01-01" });
    await site.load("car", rows.slice(0, 1), { asOf: "2024-01-02", merge: false });
    await assert.rejects(site.migrate(byB), /a snapshot among them.*\n.*starform merge car/);
    await site.load("car", rows.slice(0, 1), { asOf: "2024-01-02" });

    const tombstones = "SELECT id, a FROM car_staging WHERE _starform_load = -1";
    const expectTombstones = async (expected: Row[]): Promise<void> => {
      assertRows(await site.bigquery(tombstones.replace("car_", "dimensions.car_")), expected);
      assertRows(await site.mysql(tombstones), expected);
    };
    const { id } = (await site.change(schema("version_field: b, snapshot: true")))!;
    await expectTombstones([]);
    await site.load("car", rows, { asOf: "2024-02-01" });

    await site.restore(id);
    await site.up(byA);
    await expectTombstones([{ id: "2", a: "5" }]);
    await site.expect("car", rows.slice(0, 1));
    for (const { ledger } of [site.warehouse.bigquery, site.warehouse.mysql]) {
      assert.equal(await ledger.lastSnapshot(findTable(site.model, "car")), "2024-01-02T00:00:00Z");
    }

    await site.change(
      byA.replace("name: id, type: INTEGER", "name: id, type: STRING").replace("snapshot: true", "cluster: [a]"),
    );
    assert.equal((await site.load("car", [{ id: "2", a: 4 }])).older, 1, "the delete follows a widened key");
    await site.expect("car", rows.slice(0, 1));
  });

  it("gives false to a column that becomes the deleted_field, and removes no row that a fact needs", async () => {
    const schema = (more = ""): string =>
      schemaOf([dimension("car", ["gone BOOLEAN"], more)], [fact("trip", ["car INTEGER, references: car"])]);
    const site = await create(schema(), { car: [{ id: 1 }, { id: 2, gone: true }], trip: [{ car: 2 }] });
    await site.change(schema("deleted_field: gone"));
    const rows = [
      { id: "1", gone: false },
      { id: "2", gone: true },
    ];
    await site.expect("car", rows);
    await assert.rejects(
      site.migrate(schema()),
      (error) => error instanceof RefusedError && /trip.car refers to deleted rows of car.*2/.test(error.message),
    );
    await site.expect("car", rows);
  });

  it("starts from the staging of release 1, which has no place for them", async () => {
    const fields = ["timestamp TIMESTAMP", "a STRING"];
    const rows = [{ id: "1", timestamp: "2024-01-01T00:00:00Z", a: "x" }];
    const site = await create(schemaOf([dimension("car", fields), dimension("van", fields)]), { car: rows, van: rows });
    const drops = "DROP COLUMN _starform_op, DROP COLUMN _starform_as_of";
    for (const table of ["car", "van"]) {
      await site.bigquery(`ALTER TABLE dimensions.${table}_staging ${drops}`);
      await site.mysql(`ALTER TABLE ${table}_staging ${drops}`);
    }
    const stores = { bigquery: true, mysql: true, datastore: false };
    const record = {
      version: 1,
      model: site.model,
      datasets: site.settings.bigquery.datasets,
      stores,
      overrides: { bigquery: {}, mysql: {} },
    };
    const guard = {
      urn: "guard",
      type: "pulumi-nodejs:dynamic/starform:Guard",
      inputs: { layout: JSON.stringify(record) },
    };
    await site.state.write(JSON.stringify({ deployment: { resources: [guard] } }));

    await site.change(
      schemaOf([
        dimension("car", [...fields, "gone BOOLEAN"], "history: true, deleted_field: gone, missing: unknown"),
        dimension("van", ["timestamp TIMESTAMP", "b STRING, renamed_from: a"], "version_field: false"),
      ]),
    );
    for (const table of ["car", "van"]) await remove(site, table, [{ id: 1, timestamp: "2024-02-01T00:00:00Z" }]);
    await site.expect("car", [
      { id: "-1", timestamp: null, a: null, gone: false },
      { id: "1", timestamp: "2024-02-01T00:00:00Z", a: "x", gone: true },
    ]);
    await site.expect("van", []);
  });
});
