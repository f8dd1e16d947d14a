import { randomUUID } from "node:crypto";
import { isStaged } from "../../model/traits.ts";
import type { Model, Table } from "../../model/types.ts";
import { layoutOf } from "../../plan/layout.ts";
import { alterTable, safeAlters, setComment } from "../../sql/mysql/alter.ts";
import { createTable } from "../../sql/mysql/ddl.ts";
import { recordLoad } from "../../sql/mysql/ledger.ts";
import { ASSERT_UNLOCKED } from "../../sql/mysql/lock.ts";
import { columnList, identifier } from "../../sql/mysql/quote.ts";
import { type MySqlTable, mysqlTables } from "../../sql/mysql/tables.ts";
import { datasetNames, stagingName } from "../../sql/names.ts";
import type { SqlStore } from "../store.ts";
import { insertLines, lineEncoder } from "./bulk.ts";
import type { MySqlClient } from "./client.ts";
import { hasCode } from "./errors.ts";
import { inspectMySql, inspectTable } from "./inspect.ts";

const dropStatement = (name: string): string => `DROP TABLE IF EXISTS ${identifier(name)}`;

const definitions = (model: Model, table: Table): MySqlTable[] =>
  mysqlTables(model).filter(
    ({ table: name }) => name === table.table || (isStaged(table) && name === stagingName(table.table)),
  );

export function tables(client: MySqlClient): SqlStore["tables"] {
  return {
    layout: (model) => layoutOf(model, datasetNames(), { bigquery: false, datastore: false }),

    inspect: async () => ({ mysql: await inspectMySql(client) }),

    async create(model, table) {
      for (const wanted of definitions(model, table)) {
        await client.query(createTable(wanted)).catch((error: unknown) => {
          if (!hasCode(error, "ER_TABLE_EXISTS_ERROR")) throw error;
        });
      }
    },

    alter: (model, table) =>
      client.retrying(async (session) => {
        for (const wanted of definitions(model, table)) {
          const live = await inspectTable(session, wanted.table);
          for (const statement of live ? safeAlters(live, wanted) : []) await session.execute(statement);
        }
      }),

    drop: async (_, name) => void (await client.query(dropStatement(name))),

    /** The copy is filled under another name, so that it appears whole. */
    copy: (table, name) =>
      client.retrying(async (session) => {
        const scratch = `_starform_copy_${randomUUID().replaceAll("-", "")}`;
        const columns = columnList((await inspectTable(session, table.table))?.columns ?? []);
        try {
          await session.execute(`CREATE TABLE ${scratch} LIKE ${identifier(table.table)}`);
          // The copy loses its comment, whose tag would make it look like one of the schema's tables.
          await session.execute(alterTable(scratch, [setComment("")]));
          await session.execute(
            `INSERT INTO ${scratch} (${columns}) SELECT ${columns} FROM ${identifier(table.table)}`,
          );
          await session.execute(dropStatement(name));
          await session.execute(`RENAME TABLE ${scratch} TO ${identifier(name)}`);
        } catch (error) {
          await client.query(dropStatement(scratch)).catch(() => undefined);
          throw error;
        }
      }),

    encoder: ({ fields }) => lineEncoder(fields),

    append: ({ table, fields }, load, lines) =>
      client.transaction(async (session) => {
        await session.execute(ASSERT_UNLOCKED);
        // The ledger already has the load if an earlier attempt committed and only its reply was lost.
        const { affectedRows } = await session.execute(recordLoad(table, load, "merged"));
        if (affectedRows > 0) await insertLines(session, table, fields, lines.lend());
      }),
  };
}
