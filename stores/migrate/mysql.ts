/** The steps of a migration in MySQL. */
import { renameInMySql, type AlterMySqlStep } from "../../plan/step.ts";
import { addColumn, alterTable, safeAlters, setComment } from "../../sql/mysql/alter.ts";
import { createTable } from "../../sql/mysql/ddl.ts";
import { identifier } from "../../sql/mysql/quote.ts";
import { type MySqlTable, OWNER_TAG } from "../../sql/mysql/tables.ts";
import { inspectTable } from "../mysql/inspect.ts";
import type { MySqlSession } from "../mysql/session.ts";
import { mysqlOf, type SqlStores } from "../sql-stores.ts";

const LONGEST_WAIT_SECONDS = 6 * 3600;

/**
 * Runs one step under a named lock. The server goes on with a statement whose client was killed, and the lock makes the
 * next run wait until that statement has ended.
 */
export function inTurn(stores: SqlStores, work: (session: MySqlSession) => Promise<unknown>): Promise<unknown> {
  return mysqlOf(stores).client.retrying(async (session) => {
    await session.execute(
      `DO GET_LOCK(CONCAT('starform_step_', LEFT(SHA2(DATABASE(), 256), 40)), ${LONGEST_WAIT_SECONDS})`,
    );
    return work(session);
  });
}

/**
 * The ALTER also writes `token` into the table's comment, so a repeated run sees that it is done. Running it twice
 * could swap two columns back.
 */
export async function alter(session: MySqlSession, { table, reshape }: AlterMySqlStep, token: string): Promise<void> {
  const doneComment = `${token} ${OWNER_TAG}`;
  const live = await inspectTable(session, table);
  if (live?.comment === doneComment) return;
  const missing = reshape.scratch.filter(({ name }) => !live?.columns.some((column) => column.name === name));
  if (missing.length > 0) await session.execute(alterTable(table, missing.map(addColumn)));
  // A row written between the updates and the ALTER would miss its new values. The lock ends with the session.
  if (reshape.updates.length > 0) await session.execute(`LOCK TABLES ${identifier(table)} WRITE`);
  for (const update of reshape.updates) await session.execute(update);
  await session.execute(alterTable(table, [...reshape.clauses, setComment(doneComment)]));
}

export async function finaliseTable(session: MySqlSession, wanted: MySqlTable): Promise<void> {
  const live = await inspectTable(session, wanted.table);
  for (const statement of live ? safeAlters(live, wanted) : []) await session.execute(statement);
}

export async function rename(session: MySqlSession, from: string, to: string): Promise<void> {
  if ((await inspectTable(session, from)) || !(await inspectTable(session, to)))
    await session.execute(renameInMySql(from, to));
}

export async function renameIfThere(session: MySqlSession, from: string, to: string): Promise<void> {
  if (await inspectTable(session, from)) await session.execute(renameInMySql(from, to));
}

export async function create(session: MySqlSession, table: MySqlTable): Promise<void> {
  if (!(await inspectTable(session, table.table))) await session.execute(createTable(table));
}

/** Replaces the table `to` by a copy of `from`, with its definition and its rows. */
export async function copy(session: MySqlSession, from: string, to: string): Promise<void> {
  const columns = await session.query(
    "SELECT COLUMN_NAME AS name FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = ? AND GENERATION_EXPRESSION = ''",
    [from],
  );
  const list = columns.map(({ name }) => identifier(String(name))).join(", ");
  await session.execute(`DROP TABLE IF EXISTS ${identifier(to)}`);
  await session.execute(`CREATE TABLE ${identifier(to)} LIKE ${identifier(from)}`);
  await session.execute(`INSERT INTO ${identifier(to)} (${list}) SELECT ${list} FROM ${identifier(from)}`);
}
