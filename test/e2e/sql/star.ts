/** Every way for a key to be filled, and every type. The tests give each table its SQL. */
import { withLists } from "../../../model/tables.ts";
import type { Model } from "../../../model/types.ts";
import { type RunSqlOptions, type RunSqlResult, WarehouseClient } from "../../../stores/index.ts";
import type { TestWarehouse } from "../../support/warehouse.ts";

export const withSql = (model: Model, table: string, sql: string): Model =>
  withLists(model, (entries) =>
    entries.map((entry) =>
      entry.table === table ? { ...entry, source: { kind: "sql", sql, aliases: {}, maxBadRows: 0 } } : entry,
    ),
  );

/** Runs `sql` as the source of the table, whatever source the warehouse's schema gives it. */
export async function runWithSql(
  { model, settings }: TestWarehouse,
  table: string,
  sql: string,
  options?: RunSqlOptions,
): Promise<RunSqlResult> {
  const client = new WarehouseClient(withSql(model, table, sql), settings);
  try {
    return await client.runSql(table, options);
  } finally {
    await client.close();
  }
}

export const STAR = `
time_zone: America/New_York
inputs:
  - name: raw
    schema: [{ name: day, type: DATE }, { name: amount, type: NUMERIC }]
dimensions:
  - name: Customer
    key: customer
    key_field: customer_key
    id_fields: [customer_id]
    keys: hash
    missing: infer
    snapshot: true
    history: true
    schema:
      - { name: customer_key, type: INTEGER }
      - { name: customer_id, type: STRING, length: 8 }
      - { name: city, type: STRING }
      - { name: parent_key, type: INTEGER, references: customer, from: parent }
      - { name: timestamp, type: TIMESTAMP }
  - name: Shop
    key: shop
    key_field: shop_key
    id_fields: [chain, number]
    missing: unknown
    delete_when: { op: D }
    deleted_field: is_deleted
    schema:
      - { name: shop_key, type: INTEGER }
      - { name: chain, type: STRING }
      - { name: number, type: INTEGER }
      - { name: is_deleted, type: BOOLEAN }
  - name: Thing
    key: thing
    key_field: id
    version_field: false
    schema:
      - { name: id, type: INTEGER }
      - { name: text, type: STRING, length: 5 }
      - { name: whole, type: INTEGER }
      - { name: price, type: NUMERIC, precision: 5, scale: 2 }
      - { name: exact, type: NUMERIC }
      - { name: big, type: BIGNUMERIC }
      - { name: ratio, type: FLOAT }
      - { name: flag, type: BOOLEAN }
      - { name: bytes, type: BYTES, length: 2 }
      - { name: born, type: DATE }
      - { name: clock, type: TIME }
      - { name: local, type: DATETIME }
      - { name: seen, type: TIMESTAMP }
      - { name: doc, type: JSON }
      - name: parts
        type: RECORD
        mode: REPEATED
        fields: [{ name: code, type: STRING, mode: REQUIRED }, { name: counts, type: INTEGER, mode: REPEATED }, { name: made, type: TIMESTAMP }]
  - { name: Day, key: day, model_based: false, generator: { from: 2024-01-01, to: 2024-12-31 } }
  - { name: Time, key: time, model_based: false }
facts:
  - &sale
    name: sale
    unique_key: [sale_id]
    as_of: false
    partition: false
    delete_when: { op: D }
    schema:
      - { name: sale_id, type: INTEGER }
      - { name: customer_key, type: INTEGER }
      - { name: shop_key, type: INTEGER }
      - { name: thing_id, type: INTEGER, references: thing }
      - { name: day_key, type: INTEGER }
      - { name: time_key, type: INTEGER }
      - { name: paid_day_key, type: INTEGER, references: day, from: paid }
      - { name: amount, type: NUMERIC, from: netAmount }
      - { name: timestamp, type: TIMESTAMP }
  - { <<: *sale, name: loaded_sale }
  - name: daily
    partition: { field: day }
    schema: [{ name: day, type: DATE }, { name: total, type: NUMERIC }]
`;
