import assert from "node:assert/strict";
import { rowRulesOf } from "../../model/row-rules.ts";
import { findTable } from "../../model/tables.ts";
import { RowCompleter } from "../../rows/completer.ts";
import type { FindMembers } from "../../rows/keys/finder.ts";
import { parseModel } from "../../schema/load.ts";

const MODEL = parseModel(`
dimensions:
  - name: Store
    key: store
    key_field: store_key
    id_fields: [store_id]
    schema: [{ name: store_key, type: INTEGER }, { name: store_id, type: STRING }]
  - name: Product
    key: product
    key_field: product_key
    id_fields: [store_key, sku]
    delete_when: { op: D }
    schema:
      - { name: product_key, type: INTEGER }
      - { name: store_key, type: INTEGER, references: store }
      - { name: sku, type: STRING }
`);

describe("completing rows", () => {
  it("lets a delete name an earlier row by an id that was itself looked up", async () => {
    const stores: FindMembers = async () => ({ members: new Map([["A", [{ value: "1", isLive: true }]]]) });
    const products: FindMembers = async () => ({ members: new Map() });
    const completer = new RowCompleter(rowRulesOf(MODEL, findTable(MODEL, "product")), { finders: [stores, products] });
    const rows = [
      { product_key: "5", store_key: null, store_id: "A", sku: "x", op: null },
      { product_key: null, store_key: "1", store_id: null, sku: "x", op: "D" },
    ];
    await completer.fetch(rows);
    const [, deleted] = rows.map((row) => completer.complete(row, []));
    assert.deepEqual(deleted, { product_key: "5", store_key: null, sku: null, _starform_op: "delete" });
  });
});
