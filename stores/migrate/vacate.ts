/**
 * Sets aside the tables that have never held a row, and puts them back if a row has arrived since the plan was made.
 */
import { RefusedError } from "../../model/errors.ts";
import type { ByPart } from "../../plan/parts.ts";
import { mysqlAsideOf } from "../../plan/remake.ts";
import { asideOf, type VacateStep } from "../../plan/step.ts";
import { dropPrimaryKey } from "../../sql/bigquery/ddl.ts";
import type { TableRef } from "../../sql/bigquery/quote.ts";
import { holdsRows } from "./contents.ts";
import * as mysql from "./mysql.ts";
import { rename } from "./rebuild.ts";
import type { DeployedWarehouse } from "./warehouse.ts";

/**
 * A row has arrived in a table that was to be remade or dropped. When this is thrown, every table has its own name
 * again.
 */
export class RowsArrivedError extends RefusedError {}

/** Names the tables of a list in a `VacateStep`, which the journal stores by position. */
const named = <T>([final, staging]: readonly T[]): ByPart<T> => ({ final, staging });

/**
 * The lock stops loads, but not a user's own INSERT. That fails only once the table is set aside, so the rows are
 * counted after the renames.
 */
export async function vacate(warehouse: DeployedWarehouse, { entries }: VacateStep): Promise<void> {
  const { client } = warehouse.bigquery;
  const moveInBigQuery = async (from: TableRef, to: TableRef): Promise<void> => {
    const table = await client.getTable(from);
    // BigQuery renames no table that has a primary key.
    if (table?.tableConstraints?.primaryKey) await client.execute(dropPrimaryKey(from));
    if (table) await rename(client, from, to);
  };
  const moveInMySql = (from: string, to: string): Promise<unknown> =>
    mysql.inTurn(warehouse, (session) => mysql.renameIfThere(session, from, to));
  const [inBigQuery, inMySql] = [entries.flatMap((one) => one.bigquery), entries.flatMap((one) => one.mysql)];

  for (const table of inBigQuery) await moveInBigQuery(table, asideOf(table));
  for (const table of inMySql) await moveInMySql(table, mysqlAsideOf(table));
  for (const { name, ...tables } of entries) {
    const aside = { bigquery: named(tables.bigquery.map(asideOf)), mysql: named(tables.mysql.map(mysqlAsideOf)) };
    if (!(await holdsRows(warehouse, aside))) continue;
    for (const table of inBigQuery) await moveInBigQuery(asideOf(table), table);
    for (const table of inMySql) await moveInMySql(mysqlAsideOf(table), table);
    throw new RowsArrivedError(
      `Rows were written to ${name} after the migration began, so it was called off, and they are kept. ` +
        "Keys that it had lifted are declared again by the next `pulumi up`. `starform plan --stack` says what can be changed now.",
    );
  }
}
