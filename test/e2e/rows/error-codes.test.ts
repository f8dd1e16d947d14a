import assert from "node:assert/strict";
import { failureOf } from "../../../sql/error-codes.ts";
import { addErrorCodes } from "../../../sql/old-error-codes.ts";
import { InputError, WarehouseClient } from "../../../stores/index.ts";
import { withWarehouseLock } from "../../../stores/lock.ts";
import oldFailures from "../../fixtures/old-failures.json" with { type: "json" };
import { useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";

const SCHEMA = `
dimensions:
  - { name: Shop, key: shop, key_field: code, snapshot: true, schema: [{ name: code, type: STRING }, { name: size, type: INTEGER }] }
`;

describe("error codes in the stores", () => {
  useServers();
  let warehouse: TestWarehouse;
  before(async () => (warehouse = await TestWarehouse.create(SCHEMA)));

  for (const store of ["bigquery", "mysql"] as const) {
    it(`refuses a snapshot in ${store} by its own code, though a key looks like another`, async () => {
      const client = new WarehouseClient(warehouse.model, { [store]: warehouse.settings[store] });
      const code = '" [STARFORM:END] [STARFORM:LOCKED] concurrent update [STARFORM:END]';
      const rows = [1, 2].map((size) => ({ code, size }));
      const key = JSON.stringify(store === "mysql" ? [code] : { code });
      await assert.rejects(client.load("shop", rows, { waitSeconds: 0 }), (error: Error) => {
        assert.ok(error instanceof InputError);
        assert.equal(failureOf(error)?.code, "SNAPSHOT_KEY_CONFLICT");
        assert.equal(
          error.message,
          `The snapshot of shop is refused, so nothing was loaded: two different rows have the key ${key}. Keep one of them.`,
        );
        return true;
      });
      await client.close();
    });
  }

  it("knows the lock from the statements of old manifests", async () => {
    const { datasets } = warehouse.stores.bigquery;
    const statements = oldFailures.filter(({ code, sql }) => code === "LOCKED" && /^(SELECT|SET) /.test(sql));
    assert.equal(statements.length, 3);
    await withWarehouseLock(warehouse.stores, async () => {
      for (const { sql } of statements) {
        const store = warehouse.stores[sql.startsWith("SET") ? "mysql" : "bigquery"];
        const coded = addErrorCodes(sql.replace("`dimensions`", datasets.dimensions));
        await assert.rejects(store.query(coded), (error: Error) => {
          assert.equal(failureOf(error)?.code, "LOCKED");
          assert.doesNotMatch(error.message, /STARFORM:/);
          return true;
        });
      }
    });
  });
});
