import { InputError } from "../../model/errors.ts";
import type { Row } from "../../model/types.ts";
import { ERASED_MEANWHILE_MESSAGE } from "../../sql/erase.ts";
import { type ErrorCode, refusalError } from "../../sql/error-codes.ts";
import { erasedAfterQuery } from "../../sql/mysql/erase.ts";
import * as sql from "../../sql/mysql/ledger.ts";
import { ASSERT_UNLOCKED } from "../../sql/mysql/lock.ts";
import { unstageLoads } from "../../sql/mysql/merge/clear.ts";
import { validateSnapshot } from "../../sql/mysql/snapshot-facts.ts";
import { MERGED_MEANWHILE_MESSAGE } from "../../model/staging.ts";
import { lacksOpColumns, type SqlStore, waitingLoadsOf } from "../store.ts";
import type { MySqlClient } from "./client.ts";
import { hasCode } from "./errors.ts";
import { hasOpColumn } from "./merge.ts";
import { decodeRow } from "./values.ts";

export function ledger(client: MySqlClient): SqlStore["ledger"] {
  /** A ledger that does not exist yet has nothing to read or to change. */
  async function ifThere(statement: string): Promise<Row[]> {
    try {
      return await client.query(statement);
    } catch (error) {
      if (hasCode(error, "ER_NO_SUCH_TABLE")) return [];
      throw error;
    }
  }

  return {
    async begin(table, { usesOpColumns } = {}) {
      await client.retrying(async (session) => {
        await session.execute(sql.CREATE_LEDGER);
        if (table.snapshot) await session.execute(sql.CREATE_TALLIES);
        await session.execute(ASSERT_UNLOCKED);
      });
      if (usesOpColumns && !(await hasOpColumn(client, table))) throw lacksOpColumns(table);
    },

    commit: ({ table, stagedAt, asOf, allowDelete = false }, loads, { validateOnly } = {}) =>
      client.transaction(async (session) => {
        await session.execute(sql.takeTurn(table.table));
        await session.execute(ASSERT_UNLOCKED);
        const isBarred = (await session.query(erasedAfterQuery(table, stagedAt))).length > 0;
        for (const load of loads) {
          const isFresh =
            (isBarred || asOf !== undefined) &&
            (await session.query(sql.recordedQuery(table.table, load.id))).length === 0;
          if (isFresh && isBarred) throw refusalError("ERASED_MEANWHILE", ERASED_MEANWHILE_MESSAGE);
          for (const statement of isFresh ? validateSnapshot(table, load.id, allowDelete) : []) {
            const [verdict] = await session.query(statement);
            if (verdict?.code) throw refusalError(verdict.code as ErrorCode, String(verdict.refusal));
          }
          if (!validateOnly) await session.execute(sql.recordLoad(table.table, load, "committed"));
        }
      }),

    async lastSnapshot({ table }) {
      const [found] = await ifThere(sql.lastSnapshotQuery(table));
      return found && decodeRow([{ name: "as_of", type: "TIMESTAMP", mode: "NULLABLE" }], found).as_of?.toString();
    },

    async latestSource({ table }, prefix) {
      const [found] = await ifThere(sql.latestSourceQuery(table, prefix));
      return found && String(found.source);
    },

    forgetSources: async ({ table }, prefix) => void (await ifThere(sql.forgetSources(table, prefix))),

    waiting: async ({ table }) => waitingLoadsOf(await ifThere(sql.waitingLoadsQuery(table))),

    discard: (table, load) =>
      client.transaction(async (session) => {
        await session.execute(sql.takeTurn(table.table));
        await session.execute(ASSERT_UNLOCKED);
        if ((await session.query(sql.finalisedQuery(table.table, load))).length > 0)
          throw new InputError(`In MySQL, ${MERGED_MEANWHILE_MESSAGE}.`);
        await session.execute(sql.deleteLoad(table.table, load));
        await session.execute(unstageLoads(table, [load]));
      }),

    rename: async ({ table }, to) => void (await ifThere(sql.renameInLedger(table, to))),

    forget: async ({ table }) => void (await ifThere(sql.deleteFromLedger(table))),
  };
}
