import type { Row } from "../../model/types.ts";
import type { MySqlIndex, MySqlTable } from "../../sql/mysql/tables.ts";
import { OWN_PREFIX } from "../../sql/names.ts";
import type { MySqlClient } from "./client.ts";
import type { MySqlSession } from "./session.ts";

/** Reads every live table, except Starform's bookkeeping. */
export async function inspectMySql(client: MySqlClient): Promise<MySqlTable[]> {
  const tables = await client.retrying((session) => inspectTables(session));
  return [...tables.values()].filter(({ table }) => !table.startsWith(OWN_PREFIX));
}

/** Reads the database's live tables, or `only` the one named. It takes three queries however many tables there are. */
async function inspectTables(session: MySqlSession, only?: string): Promise<Map<string, MySqlTable>> {
  const read = async (columns: string, view: string, rest: string): Promise<Map<string, Row[]>> => {
    const where = `TABLE_SCHEMA = DATABASE()${only === undefined ? "" : " AND TABLE_NAME = ?"}`;
    const sql = `SELECT TABLE_NAME AS tbl, ${columns} FROM information_schema.${view} WHERE ${where} ${rest}`;
    return Map.groupBy(await session.query(sql, only === undefined ? undefined : [only]), (row) => String(row.tbl));
  };
  const tables = await read("TABLE_COMMENT AS comment", "TABLES", "AND TABLE_TYPE = 'BASE TABLE'");
  const columns = await read(
    "COLUMN_NAME AS name, CAST(COLUMN_TYPE AS CHAR) AS type, IS_NULLABLE AS nullable, CAST(COLUMN_COMMENT AS CHAR) AS comment",
    "COLUMNS",
    "ORDER BY ORDINAL_POSITION",
  );
  const indexParts = await read(
    "INDEX_NAME AS name, NON_UNIQUE AS non_unique, COLUMN_NAME AS col, SUB_PART AS prefix",
    "STATISTICS",
    "ORDER BY INDEX_NAME, SEQ_IN_INDEX",
  );

  return new Map(
    [...tables].map(([table, [about]]) => {
      const indexes = indexesOf(indexParts.get(table) ?? []);
      const found: MySqlTable = {
        table,
        comment: String(about?.comment ?? ""),
        columns: (columns.get(table) ?? []).map((row) => ({
          name: String(row.name),
          type: String(row.type),
          nullable: row.nullable === "YES",
          comment: String(row.comment),
        })),
        primaryKey: indexes.find(({ name }) => name === "PRIMARY")?.columns.map(({ name }) => name) ?? [],
        indexes: indexes.filter(({ name }) => name !== "PRIMARY"),
      };
      return [table, found];
    }),
  );
}

function indexesOf(parts: readonly Row[]): MySqlIndex[] {
  return [...Map.groupBy(parts, (part) => String(part.name))].map(([name, columns]) => ({
    name,
    unique: columns.every((part) => Number(part.non_unique) === 0),
    // A functional index has no column name.
    columns: columns.map(({ col, prefix }) => ({
      name: String(col ?? ""),
      ...(prefix !== null && { prefixLength: Number(prefix) }),
    })),
  }));
}

/** Reads one live table, and gives nothing if it does not exist. */
export const inspectTable = async (session: MySqlSession, table: string): Promise<MySqlTable | undefined> =>
  (await inspectTables(session, table)).get(table);
