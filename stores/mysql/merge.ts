import { InputError, messageOf } from "../../model/errors.ts";
import type { Row, StagedTable } from "../../model/types.ts";
import { failureOf } from "../../sql/error-codes.ts";
import { CREATE_LEDGER, lastMergedQuery, tallyQuery } from "../../sql/mysql/ledger.ts";
import { sharedIdsQuery } from "../../sql/mysql/members.ts";
import { mergeStatements, type MySqlMerge, type MySqlMergeOptions } from "../../sql/mysql/merge/index.ts";
import { identifier, stringLiteral } from "../../sql/mysql/quote.ts";
import { stagingName } from "../../sql/names.ts";
import { NO_LOAD, OP_COLUMN, sharableIds } from "../../model/staging.ts";
import { keyClash } from "../refusals.ts";
import { type MergeOutcome, type MergeRequest, type TableName, tallyOf } from "../store.ts";
import type { MySqlClient } from "./client.ts";
import { hasCode } from "./errors.ts";
import { soleLargeLoad, truncateIfSole } from "./truncate.ts";

export async function merge(
  client: MySqlClient,
  table: StagedTable,
  { mode, report }: MergeRequest,
): Promise<MergeOutcome> {
  await mergeLoads(client, table, { mode, leads: true }, "[]");
  if (!report) return {};
  const ids = sharableIds(table);
  const [shared] = ids.length > 0 ? await client.query(sharedIdsQuery(table, ids)) : [];
  return { tally: tallyOf((await client.query(tallyQuery(report)))[0]), sharedIds: shared?.shared_ids?.toString() };
}

export const follow = (client: MySqlClient, table: StagedTable, loads: string, isAll: boolean): Promise<void> =>
  mergeLoads(client, table, { mode: "merge", sweep: isAll }, loads);

async function mergeLoads(
  client: MySqlClient,
  table: StagedTable,
  options: MySqlMergeOptions,
  loads: string,
): Promise<void> {
  const { stagingHasOpColumns, loadToTruncate } = await client.retrying(async (session) => ({
    stagingHasOpColumns: await hasOpColumn(session, table),
    loadToTruncate: options.mode === "merge" ? await soleLargeLoad(session, table) : undefined,
  }));
  const run = (loadToTruncate?: string): Promise<void> =>
    runMerge(client, table.table, mergeStatements(table, { ...options, stagingHasOpColumns, loadToTruncate }), loads);
  await run(loadToTruncate);
  // If staging cannot be truncated, a second merge deletes the rows that the first one left there.
  if (loadToTruncate && !(await truncateIfSole(client, table, loadToTruncate))) await run();
}

/** Whether staging has `OP_COLUMN`. A staging table of release 1 lacks it until its next deploy. */
export async function hasOpColumn(client: Pick<MySqlClient, "query">, { table }: TableName): Promise<boolean> {
  const columns = await client.query(`SHOW COLUMNS FROM ${identifier(stagingName(table))}`);
  return columns.some(({ Field: name }) => name === OP_COLUMN);
}

export async function lastMerged(client: MySqlClient, { table }: StagedTable): Promise<string> {
  const [last] = await client.retrying(async (session) => {
    await session.execute(CREATE_LEDGER);
    return session.query(lastMergedQuery(table));
  });
  return String(last?.load_id ?? NO_LOAD);
}

/** Runs a merge's statements. `loads` is the JSON array that they read from `@starform_loads`. */
export async function runMerge(
  client: MySqlClient,
  table: string,
  { statements, eachLoad, finish }: MySqlMerge,
  loads: string,
): Promise<void> {
  try {
    await client.retrying(async (session) => {
      await session.execute(`SET @starform_loads = ${stringLiteral(loads)}`);
      let waiting: Row[] = [];
      for (const statement of statements) waiting = await session.query(statement);
      const rounds = waiting.flatMap(({ load_id: id }) => [`SET @starform_load = ${BigInt(String(id))}`, ...eachLoad]);
      for (const statement of [...rounds, ...finish]) await session.execute(statement);
    });
  } catch (error) {
    const failure = failureOf(error);
    if (failure?.code === "KEY_CLASH") throw keyClash(table, failure.message);
    if (!hasCode(error, "ER_BAD_NULL_ERROR")) throw error;
    throw new InputError(`${messageOf(error)}\nDelete or correct that row of ${stagingName(table)}, and merge again.`);
  }
}
