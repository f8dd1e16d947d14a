import assert from "node:assert/strict";
import { asMySqlRoot } from "../../../local/mysql-admin.ts";
import { findTable } from "../../../model/tables.ts";
import { LARGE_LOAD_ROWS } from "../../../sql/mysql/merge/clear.ts";
import { mergeStatements } from "../../../sql/mysql/merge/index.ts";
import { WarehouseClient } from "../../../stores/index.ts";
import { stagedTable } from "../../../stores/load/index.ts";
import { runMerge } from "../../../stores/mysql/merge.ts";
import { truncateIfSole } from "../../../stores/mysql/truncate.ts";
import { MySqlFaultProxy } from "../../support/fault-proxy.ts";
import { useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";

const FIELDS = "[{ name: id, type: INTEGER }, { name: note, type: STRING }, { name: edition, type: INTEGER }]";
const SCHEMA = `dimensions:
  - { name: Plain, key: plain, key_field: id, schema: ${FIELDS} }
  - { name: Dated, key: dated, key_field: id, version_field: edition, schema: ${FIELDS}, delete_when: { op: D } }
  - { name: Both, key: both_stores, key_field: id, schema: ${FIELDS} }
`;
const DENIED = { errno: 1142, state: "42000", message: "DROP command denied" };

const many = (note: string, edition = 1) => Array.from({ length: LARGE_LOAD_ROWS }, (_, id) => ({ id, note, edition }));

describe("a large load's merge in MySQL", () => {
  useServers();
  let warehouse: TestWarehouse;
  let proxy: MySqlFaultProxy;
  let alone: WarehouseClient;

  before(async () => {
    warehouse = await TestWarehouse.create(SCHEMA);
    proxy = await MySqlFaultProxy.start();
    const { model, settings } = warehouse;
    alone = new WarehouseClient(model, { mysql: settings.mysql }, { endpoints: { mysql: proxy.endpoint } });
  });
  beforeEach(() => proxy.reset());
  after(() => proxy.close());

  const query = (sql: string) => warehouse.stores.mysql.query(sql);
  const plain = () => stagedTable(findTable(warehouse.model, "plain"));
  /** How many rows have each note. */
  async function notes(table: string) {
    const rows = await query(`SELECT note, COUNT(*) AS n FROM ${table} GROUP BY note`);
    return Object.fromEntries(rows.map(({ note, n }) => [note, Number(n)]));
  }
  const stageStranger = "INSERT INTO plain_staging (id, note, _starform_load) VALUES (1, 'stranger', 7)";

  /** Leaves what a process would that died just after its merge. */
  async function mergeAndDie(note: string): Promise<string> {
    await alone.load("plain", many(note), { merge: false });
    const sole = String((await query("SELECT MAX(_starform_load) AS id FROM plain_staging"))[0]?.id);
    await runMerge(
      warehouse.stores.mysql.client,
      "plain",
      mergeStatements(plain(), { leads: true, loadToTruncate: sole }),
      "[]",
    );
    assert.deepEqual(await notes("plain_staging"), { [note]: LARGE_LOAD_ROWS });
    return sole;
  }

  it("truncates staging after following BigQuery", async () => {
    const tableId = async () => {
      const name = `${warehouse.settings.mysql.database}/both_stores_staging`;
      const [row] = await asRoot(`SELECT SPACE FROM information_schema.INNODB_TABLES WHERE NAME = '${name}'`);
      return row.SPACE;
    };
    const before = await tableId();
    await warehouse.client.load("both_stores", many("a"));
    const { bigquery, mysql } = await warehouse.rows("both_stores");
    assert.equal(bigquery.length, LARGE_LOAD_ROWS);
    assert.deepEqual(mysql, bigquery);
    assert.deepEqual(await notes("both_stores_staging"), {});
    assert.notEqual(await tableId(), before, "only TRUNCATE gives a table a new file");
  });

  it("counts and picks among repeated keys, older rows and deletes", async () => {
    const tally = async (rows: object[]) => {
      const { added, replaced, older, deleted } = await alone.load("dated", rows);
      return [added, replaced, older, deleted];
    };
    const repeats = [
      { id: 1, note: "newest", edition: 9 },
      { id: 2, note: "lost", edition: null },
    ];
    assert.deepEqual(await tally([...repeats, ...many("a", 2)]), [LARGE_LOAD_ROWS, 0, 2, 0]);
    const news = [
      { id: -5, note: "lost", edition: 1 },
      { id: -5, note: "later line", edition: 1 },
    ];
    assert.deepEqual(await tally([...many("b", 2), ...news]), [1, LARGE_LOAD_ROWS - 1, 2, 0]);
    assert.deepEqual(await tally([...many("c", 3), { id: 3, edition: 5, op: "D" }]), [0, LARGE_LOAD_ROWS - 2, 2, 1]);
    // The delete's mark has outlived the clearing of staging, so an older row does not bring its key back.
    assert.deepEqual(await tally(many("d", 4)), [0, LARGE_LOAD_ROWS - 2, 2, 0]);
    assert.deepEqual(await notes("dated"), { d: LARGE_LOAD_ROWS - 2, newest: 1, "later line": 1 });
    assert.deepEqual(await notes("dated_staging"), { null: 1 });
  });

  it("deletes the rows if it may not truncate, or loses the connection", async () => {
    for (const [note, fault] of [
      ["denied", DENIED],
      ["dropped", "drop"],
    ] as const) {
      proxy.inject({ when: /^TRUNCATE/, fault });
      await alone.load("plain", many(note));
      assert.equal(proxy.pending, 0);
      assert.deepEqual([await notes("plain"), await notes("plain_staging")], [{ [note]: LARGE_LOAD_ROWS }, {}]);
    }
  });

  it("neither waits for a load that is being written, nor takes its rows", async () => {
    await warehouse.stores.mysql.client.session(async (writer) => {
      await writer.execute("START TRANSACTION");
      await writer.execute(stageStranger);
      await alone.load("plain", many("beside"));
      await writer.execute("COMMIT");
    });
    assert.deepEqual(
      [await notes("plain"), await notes("plain_staging")],
      [{ beside: LARGE_LOAD_ROWS }, { stranger: 1 }],
    );
    await query("DELETE FROM plain_staging");
  });

  it("does not truncate rows that arrived after the merge", async () => {
    const sole = await mergeAndDie("first");
    await query(stageStranger);
    assert.equal(await truncateIfSole(warehouse.stores.mysql.client, plain(), sole), false);
    await alone.merge("plain");
    assert.deepEqual(await notes("plain_staging"), { stranger: 1 });
    await query("DELETE FROM plain_staging");
  });

  it("clears what a death before the TRUNCATE left, and does not merge it again", async () => {
    await mergeAndDie("died");
    await query("UPDATE plain SET note = 'corrected'");
    await alone.merge("plain");
    assert.deepEqual(await notes("plain_staging"), {});
    await mergeAndDie("died");
    await query("UPDATE plain SET note = 'corrected'");
    await alone.load("plain", [{ id: 1, note: "next" }]);
    assert.deepEqual(
      [await notes("plain"), await notes("plain_staging")],
      [{ corrected: LARGE_LOAD_ROWS - 1, next: 1 }, {}],
    );
  });

  it("keeps a large load that is not committed, until it is a week old", async () => {
    await warehouse.client.load("both_stores", many("waiting"), { merge: false });
    const { mysql } = warehouse.stores;
    const table = stagedTable(findTable(warehouse.model, "both_stores"));
    await mysql.follow(table, "[]", true);
    assert.deepEqual(await notes("both_stores_staging"), { waiting: LARGE_LOAD_ROWS });
    await query("UPDATE both_stores_staging SET _starform_staged_at = UTC_TIMESTAMP() - INTERVAL 8 DAY");
    await mysql.client.session(async (reader) => {
      // An open transaction that has read staging rules out a TRUNCATE.
      await reader.execute("START TRANSACTION");
      await reader.query("SELECT 1 FROM both_stores_staging LIMIT 1");
      await mysql.follow(table, "[]", true);
    });
    assert.deepEqual(await notes("both_stores_staging"), {});
    assert.equal((await notes("both_stores")).waiting, undefined);
  });
});

const asRoot = (sql: string) => asMySqlRoot(async (root) => (await root.query(sql))[0]);
