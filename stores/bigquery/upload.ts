import type { Field, Row } from "../../model/types.ts";
import { bigQueryField } from "../../sql/bigquery/fields.ts";
import type { TableRef } from "../../sql/bigquery/quote.ts";
import { type AnyIterable, batchesOf } from "../../rows/batches.ts";
import { Spool } from "../spool.ts";
import type { BigQueryClient, LoadJobOptions } from "./client.ts";
import type { ByteSource } from "./transfer.ts";
import { encodeRow } from "./values.ts";

type UploadOptions = Pick<LoadJobOptions, "id" | "configuration">;

const ROWS_PER_PIECE = 2_000;

/** Appends checked rows, and gives their number. It is one load job, so it writes all rows or none, exactly once. */
export async function uploadRows(
  client: BigQueryClient,
  table: TableRef,
  fields: readonly Field[],
  rows: AnyIterable<Row>,
  options: UploadOptions = {},
): Promise<number> {
  const spool = new Spool();
  try {
    let count = 0;
    for await (const batch of batchesOf(rows, ROWS_PER_PIECE)) {
      spool.write(batch.map((row) => `${encodeRow(fields, row)}\n`).join(""));
      count += batch.length;
    }
    spool.end();
    // With no rows there is nothing to append, but a job of another kind may still make or empty the table.
    if (count > 0 || options.configuration) await uploadLines(client, table, fields, () => spool.lend(), options);
    return count;
  } finally {
    spool.discard();
  }
}

/** Sends one load job. `read` gives its rows as newline-delimited JSON. */
export async function uploadLines(
  client: BigQueryClient,
  table: TableRef,
  fields: readonly Field[],
  read: ByteSource,
  options: UploadOptions = {},
): Promise<void> {
  await client.load(table, { ...options, fields: fields.map(bigQueryField), open: read });
}
