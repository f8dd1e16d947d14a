import type { Field, GeneratedDimension, Row, Value } from "../../model/types.ts";
import { columnList, identifier } from "../../sql/mysql/quote.ts";
import { mysqlSeedMerge } from "../../sql/seed.ts";
import { insertRows } from "./bulk.ts";
import type { MySqlClient } from "./client.ts";
import { encodeValue } from "./values.ts";

const SCRATCH = "_starform_new_rows";

/** Seeds in one transaction, so that a reader sees the old rows or the new ones, and nothing between. */
export function seed(client: MySqlClient, dimension: GeneratedDimension, rows: () => Iterable<Row>): Promise<void> {
  const { table, fields } = dimension;
  return client.transaction(async (session) => {
    const isEmpty = (await session.query(`SELECT 1 FROM ${identifier(table)} LIMIT 1 FOR UPDATE`)).length === 0;
    if (isEmpty) {
      await insertRows(session, table, fields, rows());
      return;
    }
    await session.execute(
      `CREATE TEMPORARY TABLE ${SCRATCH} SELECT ${columnList(fields)} FROM ${identifier(table)} LIMIT 0`,
    );
    await insertRows(session, SCRATCH, fields, rows());
    await session.execute(mysqlSeedMerge(dimension, SCRATCH));
  });
}

export async function unseed(
  client: MySqlClient,
  { table }: GeneratedDimension,
  key: Field,
  values: readonly Value[],
): Promise<void> {
  const list = values.map((value) => encodeValue(key, value));
  await client.query(`DELETE FROM ${identifier(table)} WHERE ${identifier(key.name)} IN (?)`, [list]);
}
