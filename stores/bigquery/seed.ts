import { randomUUID } from "node:crypto";
import type { Field, GeneratedDimension, Row, Value } from "../../model/types.ts";
import { bigQueryField, withoutInheritance } from "../../sql/bigquery/fields.ts";
import { finalRef } from "../../sql/bigquery/tables.ts";
import { bigQuerySeedDelete, bigQuerySeedMerge } from "../../sql/seed.ts";
import type { BigQueryPlace } from "./place.ts";
import type { Api } from "./rest.ts";
import { uploadRows } from "./upload.ts";

/** The scratch table expires after this long, in case a killed deploy leaves it behind. */
const SCRATCH_LIFETIME_MS = 24 * 3_600_000;

/** The rows are loaded beside the table and merged in by one statement, so a reader sees all of them or none. */
export async function seed(
  { client, datasets }: BigQueryPlace,
  dimension: GeneratedDimension,
  rows: Iterable<Row>,
): Promise<void> {
  const table = finalRef(dimension, datasets);
  const scratch = { dataset: table.dataset, table: `_starform_seed_${randomUUID().replaceAll("-", "")}` };
  await client.createTable(scratch, {
    schema: { fields: withoutInheritance(dimension.fields.map(bigQueryField)) as Api.ITableFieldSchema[] },
    expirationTime: String(Date.now() + SCRATCH_LIFETIME_MS),
  });
  try {
    await uploadRows(client, scratch, dimension.fields, rows);
    await client.execute(bigQuerySeedMerge(dimension, table, scratch));
  } finally {
    await client.deleteTable(scratch);
  }
}

export async function unseed(
  { client, datasets }: BigQueryPlace,
  dimension: GeneratedDimension,
  key: Field,
  values: readonly Value[],
): Promise<void> {
  await client.execute(bigQuerySeedDelete(finalRef(dimension, datasets), key, values.map(String)));
}
