import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseModel } from "../../../schema/load.ts";
import { hasUnknownRow } from "../../../model/keys.ts";
import { findTable } from "../../../model/tables.ts";
import type { Model, Row } from "../../../model/types.ts";
import { type Change, isRefused, needsMigrate } from "../../../plan/change.ts";
import { planChanges } from "../../../plan/make-plan.ts";
import { tablesByEntry, layoutOf } from "../../../plan/layout.ts";
import type { Migration } from "../../../plan/migration.ts";
import { writeRecord } from "../../../plan/record.ts";
import { renderText } from "../../../plan/render.ts";
import { everyRow } from "../../../sql/bigquery/reshape.ts";
import { safeAlters } from "../../../sql/mysql/alter.ts";
import { createTable } from "../../../sql/mysql/ddl.ts";
import { identifier } from "../../../sql/mysql/quote.ts";
import { stackState, type StateText } from "../../../stack/state.ts";
import { tableFromResource } from "../../../stores/bigquery/inspect.ts";
import { tableResource } from "../../../stores/bigquery/resource.ts";
import { loadRows, type LoadOptions, type LoadResult, stagedTable } from "../../../stores/load/index.ts";
import { withContents } from "../../../stores/migrate/contents.ts";
import { migrate, type MigrateOptions } from "../../../stores/migrate/migrate.ts";
import { restore } from "../../../stores/migrate/restore.ts";
import { ownTables } from "../../../stores/migrate/run.ts";
import { survey, type DeployedWarehouse } from "../../../stores/migrate/warehouse.ts";
import { decodeRow } from "../../../stores/mysql/values.ts";
import { sqlSeed } from "../../../stores/seed.ts";
import type { StoreSettings } from "../../../stores/settings.ts";
import { openSqlStores, type SqlStores } from "../../../stores/sql-stores.ts";
import { addUnknownRow } from "../../../stores/unknown-row.ts";
import { freshStores } from "../../support/servers.ts";
import { sorted } from "../../support/warehouse.ts";

export const modelOf = (schema: string): Model => parseModel(schema, { onWarning: () => undefined });

export const OPTIONS: MigrateOptions = { keepDays: 30, confirm: async () => true };

const inFile = (file: string): StateText => ({
  read: async () => readFileSync(file, "utf8"),
  async write(text) {
    writeFileSync(`${file}.new`, text);
    renameSync(`${file}.new`, file);
  },
});

/** A warehouse whose state is a file with only the guard in it. */
export function openWarehouse(settings: StoreSettings, stateFile: string): DeployedWarehouse & Required<SqlStores> {
  const state = stackState("test", inFile(stateFile));
  return { ...(openSqlStores(settings) as Required<SqlStores>), state };
}

/** Real stores, with a few lines in place of Pulumi, which costs many times as much. It needs `useServers()`. */
export class Site {
  readonly #folder = mkdtempSync(join(tmpdir(), "starform-site-"));
  readonly stateFile = join(this.#folder, "state.json");
  readonly state = inFile(this.stateFile);
  readonly settings: Required<StoreSettings>;
  readonly warehouse: ReturnType<typeof openWarehouse>;
  /** As last deployed. */
  model = modelOf("facts: [{name: none, schema: [{name: a, type: STRING}]}]");

  private constructor(settings: Required<StoreSettings>) {
    this.settings = settings;
    this.warehouse = openWarehouse(settings, this.stateFile);
  }

  static async create(schema: string, rows: Readonly<Record<string, readonly object[]>> = {}): Promise<Site> {
    const site = new Site(await freshStores());
    await site.#record({ ...site.model, facts: [] });
    await site.up(schema);
    for (const [table, own] of Object.entries(rows)) await site.load(table, own);
    return site;
  }

  async plan(schema: string): Promise<Change[]> {
    const { previous, wanted, found } = await survey(this.warehouse, modelOf(schema));
    return planChanges(found, wanted, await withContents(this.warehouse, found, wanted, { previous }));
  }

  /** Makes the safe changes, as the guard and the providers would. */
  async up(schema: string): Promise<void> {
    const model = modelOf(schema);
    const { previous, wanted, found } = await survey(this.warehouse, model);
    const blocking = planChanges(found, wanted, await withContents(this.warehouse, found, wanted, { previous })).filter(
      (change) => isRefused(change) || needsMigrate(change),
    );
    assert.deepEqual(blocking, [], renderText(blocking));
    const { client } = this.warehouse.bigquery;
    for (const table of wanted.bigquery) {
      const live = found.bigquery.find((one) => one.dataset === table.dataset && one.table === table.table);
      const path = ["datasets", table.dataset, "tables"];
      const kept = live?.fields.map((field) => table.fields.find(({ name }) => name === field.name) ?? field) ?? [];
      const fields = [...kept, ...table.fields.filter((field) => !kept.includes(field))];
      const body = tableResource({ ...table, fields }, client.settings.project);
      await client.request(
        live ? { method: "PUT", path: [...path, table.table], body } : { method: "POST", path, body },
      );
    }
    for (const table of wanted.mysql ?? []) {
      const [live, last] = [found.mysql, previous.mysql].map((tables) =>
        tables?.find((one) => one.table === table.table),
      );
      for (const sql of live ? safeAlters(live, table, last) : [createTable(table)]) await this.mysql(sql);
    }
    for (const { model: dimension } of tablesByEntry(wanted).values()) {
      if (dimension.kind === "model" && hasUnknownRow(dimension)) await addUnknownRow(this.warehouse, dimension);
      if (dimension.kind !== "generated") continue;
      await sqlSeed(this.warehouse.bigquery, dimension).fill();
      await sqlSeed(this.warehouse.mysql, dimension).fill();
    }
    await this.#record(model);
  }

  async migrate(schema: string, options?: Partial<MigrateOptions>): Promise<Migration[]> {
    const done = await migrate(this.warehouse, modelOf(schema), { ...OPTIONS, ...options });
    this.model = modelOf(schema);
    return done;
  }

  /** `migrate`, then `up`. Nothing may be left to do, and no scratch table may be left over. */
  async change(schema: string, options?: Partial<MigrateOptions>): Promise<Migration | undefined> {
    const [done] = await this.migrate(schema, options);
    await this.up(schema);
    assert.deepEqual(
      (await this.plan(schema)).filter((change) => change.class !== "drift"),
      [],
    );
    assert.deepEqual(await ownTables(this.warehouse, (name) => /^_starform_(new|old|moving)/.test(name)), {
      bigquery: [],
      mysql: [],
    });
    return done;
  }

  restore(id: string, options?: Partial<MigrateOptions>): Promise<Migration | undefined> {
    return restore(this.warehouse, id, { ...OPTIONS, ...options });
  }

  load(table: string, rows: readonly object[], options?: LoadOptions): Promise<LoadResult> {
    return loadRows(this.warehouse, stagedTable(findTable(this.model, table)), rows, options);
  }

  bigquery(sql: string): Promise<Row[]> {
    return this.warehouse.bigquery.client.query(sql);
  }

  mysql(sql: string): Promise<Row[]> {
    return this.warehouse.mysql.query(sql);
  }

  /** Every column of every row in BigQuery, by `dataset.table`. */
  async inBigQuery(path: string): Promise<Row[]> {
    const [dataset = "", table = ""] = path.split(".");
    const found = await this.warehouse.bigquery.client.getTable({ dataset, table });
    assert.ok(found, `there is no table ${path}`);
    return this.bigquery(`SELECT * ${everyRow(tableFromResource(found))}`);
  }

  /** Asserts a table's rows, in each store that has it. */
  async expect(name: string, expected: readonly Row[]): Promise<void> {
    const table = findTable(this.model, name);
    assertRows(
      await this.inBigQuery(`${table.kind === "fact" ? "facts" : "dimensions"}.${name}`),
      expected,
      `${name} in BigQuery`,
    );
    if (table.kind === "fact") return;
    const rows = await this.mysql(`SELECT * FROM ${identifier(name)}`);
    assertRows(
      rows.map((row) => ({ ...row, ...decodeRow(table.fields, row) })),
      expected,
      `${name} in MySQL`,
    );
  }

  async close(): Promise<void> {
    await this.warehouse.mysql.close();
    rmSync(this.#folder, { recursive: true, force: true });
  }

  async #record(model: Model): Promise<void> {
    const layout = writeRecord(layoutOf(model, this.settings.bigquery.datasets, { datastore: false }));
    const guard = { urn: "guard", type: "pulumi-nodejs:dynamic/starform:Guard", inputs: { layout } };
    await this.state.write(JSON.stringify({ deployment: { resources: [guard] } }));
    this.model = model;
  }
}

/** Whatever the order of the rows and of their columns. */
export function assertRows(actual: readonly Row[], expected: readonly Row[], what?: string): void {
  const ordered = (rows: readonly Row[]): Row[] =>
    sorted(rows.map((row) => Object.fromEntries(Object.entries(row).sort(([a], [b]) => (a < b ? -1 : 1)))));
  assert.deepEqual({ what, rows: ordered(actual) }, { what, rows: ordered(expected) });
}

/** Call inside a `describe`. Gives a maker of sites that are closed after each test. */
export function useSites(): typeof Site.create {
  const sites: Site[] = [];
  afterEach(() => Promise.all(sites.splice(0).map((site) => site.close())));
  return async (...args) => {
    const site = await Site.create(...args);
    sites.push(site);
    return site;
  };
}
