import type { RowsToErase } from "../../sql/erase.ts";
import * as sql from "../../sql/mysql/erase.ts";
import { CREATE_LEDGER, takeTurn } from "../../sql/mysql/ledger.ts";
import { backupIdOf, mysqlBackupOf } from "../../sql/names.ts";
import type { Erasure } from "../erasure.ts";
import type { MySqlClient } from "./client.ts";
import { parameterOf } from "./reads.ts";
import { decodeRow } from "./values.ts";

export function erasure(client: MySqlClient): Erasure {
  return {
    prepare: async () => void (await client.query(CREATE_LEDGER)),

    begin: (table, at) =>
      client.transaction(async (session) => {
        // This waits for a merge or a commit that is under way.
        await session.execute(takeTurn(table.table));
        await session.execute(sql.recordErasure(table, at));
      }),

    async keysOf(table, match) {
      const key = table.fields.filter(({ name }) => table.uniqueKey.includes(name));
      const rows = await client.query(sql.keysQuery(table, match.by), [listOf(match), listOf(match)]);
      return rows.map((row) => decodeRow(key, row));
    },

    count: async (table, match) => Number((await client.query(sql.countQuery(table, match.by), [listOf(match)]))[0]?.n),

    erase: (table, match) =>
      client.transaction(async (session) => {
        for (const statement of sql.eraseStatements(table, match.by)) await session.query(statement, [listOf(match)]);
      }),

    async copies(_, names) {
      const tables = (await client.query("SHOW TABLES")).map((row) => String(Object.values(row)[0]));
      const backups = tables.flatMap((name) => {
        const id = backupIdOf(name);
        if (!id || !names.some((table) => mysqlBackupOf(id, table) === name)) return [];
        return {
          place: `The snapshot ${name} in MySQL`,
          until: "the first migrate or restore after it expires in BigQuery",
        };
      });
      const until = "the instance drops them, by default after 7 days";
      return [...backups, { place: "Cloud SQL's backups and binary logs", until }];
    },
  };
}

const listOf = ({ by, values }: RowsToErase): unknown[][] =>
  values.map((parts) => by.map((field, index) => parameterOf(field, parts[index] ?? null)));
