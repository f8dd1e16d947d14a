import type { Field, GeneratedDimension } from "../model/types.ts";
import { bigQueryField } from "./bigquery/fields.ts";
import * as bigquery from "./bigquery/quote.ts";
import { constant } from "./bigquery/types.ts";
import * as mysql from "./mysql/quote.ts";

// Seeding adds and corrects rows and never removes one: a fact may point at it, or someone may have added it by hand.

export function bigQuerySeedMerge(
  { fields, keyField }: GeneratedDimension,
  target: bigquery.TableRef,
  source: bigquery.TableRef,
): string {
  const key = bigquery.identifier(keyField);
  const columns = fields.map(({ name }) => bigquery.identifier(name));
  const updates = columns.filter((column) => column !== key).map((column) => `${column} = _starform_seed.${column}`);
  return [
    `MERGE ${bigquery.tablePath(target)} AS _starform_target`,
    `USING ${bigquery.tablePath(source)} AS _starform_seed ON _starform_target.${key} = _starform_seed.${key}`,
    ...(updates.length > 0 ? [`WHEN MATCHED THEN UPDATE SET ${updates.join(", ")}`] : []),
    `WHEN NOT MATCHED THEN INSERT (${columns.join(", ")}) VALUES (${columns.map((column) => `_starform_seed.${column}`).join(", ")})`,
  ].join("\n");
}

export function mysqlSeedMerge({ fields, table }: GeneratedDimension, source: string): string {
  const [target, columns] = [mysql.identifier(table), mysql.columnList(fields)];
  const updates = fields.map(
    ({ name }) => `${target}.${mysql.identifier(name)} = _starform_seed.${mysql.identifier(name)}`,
  );
  return (
    `INSERT INTO ${target} (${columns}) SELECT ${columns} FROM ${mysql.identifier(source)} AS _starform_seed ` +
    `ON DUPLICATE KEY UPDATE ${updates.join(", ")}`
  );
}

/** Only a migration removes generated rows, once it has checked that no fact refers to them. */
export function bigQuerySeedDelete(target: bigquery.TableRef, key: Field, values: readonly string[]): string {
  const list = values.map((value) => (key.type === "INTEGER" ? value : constant(bigQueryField(key), value)));
  return `DELETE FROM ${bigquery.tablePath(target)} AS _starform_target WHERE _starform_target.${bigquery.identifier(key.name)} IN (${list.join(", ")})`;
}
