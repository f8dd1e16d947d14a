import type { Field, Value } from "../../model/types.ts";
import { mysqlChecks, mysqlRows } from "../../sql/checks.ts";
import { fieldsOfLookup, LIVE_COLUMN } from "../../sql/lookup.ts";
import { contentsQuery, inMySqlSql, type LiveTableInSql } from "../../sql/tombstones.ts";
import { lookupQuery } from "../../sql/mysql/members.ts";
import { identifier } from "../../sql/mysql/quote.ts";
import type { MySqlTable } from "../../sql/mysql/tables.ts";
import { mysqlCreatedQuery } from "../../sql/sync-watermark.ts";
import type { SqlStore } from "../store.ts";
import type { MySqlClient } from "./client.ts";
import { inspectTable } from "./inspect.ts";
import { decodeRow } from "./values.ts";

export function reads(client: MySqlClient): SqlStore["reads"] {
  const describe = (name: string): Promise<MySqlTable | undefined> =>
    client.retrying((session) => inspectTable(session, name));
  return {
    exists: async (_, name) => (await describe(name)) !== undefined,

    count: async (_, name) => Number((await client.query(`SELECT COUNT(*) AS n FROM ${identifier(name)}`))[0]?.n),

    async contents({ mysql: parts }, flag) {
      if (parts.final === undefined) return [];
      const inSql = async (name: string | undefined): Promise<LiveTableInSql | undefined> => {
        const table = name === undefined ? undefined : await describe(name);
        return table && { ...inMySqlSql(table.table), columns: table.columns };
      };
      const [final, staging] = await Promise.all([inSql(parts.final), inSql(parts.staging)]);
      return client.query(contentsQuery({ final, staging }, flag));
    },

    createdAt: async ({ table }) => (await client.query(mysqlCreatedQuery(table)))[0]?.created?.toString(),

    rows: (table) => (visit, restart) =>
      client.retrying(async (session) => {
        restart();
        for await (const row of session.stream(mysqlRows(table))) visit(decodeRow(table.fields, row));
      }),

    async lookUp(lookup, ids, visit) {
      const lists = ids && lookup.by.map((field, index) => ids.map((id) => parameterOf(field, id[index] ?? null)));
      const rows = await client.retrying((session) => session.query(lookupQuery(lookup, ids !== undefined), lists));
      for (const row of rows)
        visit({ ...decodeRow(fieldsOfLookup(lookup), row), [LIVE_COLUMN]: row[LIVE_COLUMN] ?? 0 });
    },

    checks: mysqlChecks,
  };
}

/**
 * Gives a value as the driver should send it. An integer must not go as text, because MySQL would then compare two
 * floats.
 */
export function parameterOf({ type }: Field, value: Value): unknown {
  if (type === "INTEGER") return BigInt(String(value));
  if (type === "BYTES") return Buffer.from(String(value), "base64");
  return type === "TIMESTAMP" ? String(value).slice(0, -1) : value;
}
