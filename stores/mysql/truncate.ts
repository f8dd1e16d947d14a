/**
 * If a large load is all that staging holds, its merge leaves the rows there, and staging is then truncated, which is
 * quicker.
 */
import { UNBATCHED_LOAD } from "../../model/staging.ts";
import type { StagedTable } from "../../model/types.ts";
import { finalisedQuery } from "../../sql/mysql/ledger.ts";
import { ASSERT_UNLOCKED } from "../../sql/mysql/lock.ts";
import { largeLoadQuery, stagedLoadsQuery } from "../../sql/mysql/merge/clear.ts";
import { stagingOf } from "../../sql/mysql/merge/names.ts";
import { stagingName } from "../../sql/names.ts";
import type { MySqlClient } from "./client.ts";
import { MySqlError } from "./errors.ts";
import type { MySqlSession } from "./session.ts";

/**
 * Gives the one load whose rows are all that staging holds. Key states and unbatched rows must not be truncated, so
 * with any of those it gives nothing.
 */
async function soleLoad(session: MySqlSession, table: StagedTable): Promise<string | undefined> {
  const [only, ...others] = await session.query(stagedLoadsQuery(stagingName(table.table)));
  return others.length === 0 && Number(only?.load_id) > UNBATCHED_LOAD ? String(only?.load_id) : undefined;
}

export async function soleLargeLoad(session: MySqlSession, table: StagedTable): Promise<string | undefined> {
  const load = await soleLoad(session, table);
  return load && (await session.query(largeLoadQuery(table, load))).length > 0 ? load : undefined;
}

/**
 * Truncates staging if it holds only this load. It gives false if the load is not merged, another load has begun to
 * write, the warehouse is locked, or the user may not truncate.
 */
export async function truncateIfSole(client: MySqlClient, table: StagedTable, load: string): Promise<boolean> {
  try {
    return await client.session(async (session) => {
      if ((await session.query(finalisedQuery(table.table, load))).length === 0) return false;
      // Every other statement on staging queues behind the request for this lock, so the request gives up as soon as
      // MySQL allows.
      await session.execute("SET SESSION lock_wait_timeout = 1");
      await session.execute(`LOCK TABLES ${stagingOf(table)} WRITE`);
      await session.execute(ASSERT_UNLOCKED);
      if ((await soleLoad(session, table)) !== load) return false;
      await session.execute(`TRUNCATE TABLE ${stagingOf(table)}`);
      return true;
    });
  } catch (error) {
    if (error instanceof MySqlError) return false;
    throw error;
  }
}
