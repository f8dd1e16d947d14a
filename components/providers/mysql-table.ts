import type { dynamic } from "@pulumi/pulumi";
import { RefusedError } from "../../model/errors.ts";
import { safeAlters } from "../../sql/mysql/alter.ts";
import { createTable } from "../../sql/mysql/ddl.ts";
import { identifier } from "../../sql/mysql/quote.ts";
import { type MySqlTable, OWNER_TAG } from "../../sql/mysql/tables.ts";
import { inspectTable } from "../../stores/mysql/inspect.ts";
import type { MySqlSession } from "../../stores/mysql/session.ts";
import { type MySqlProps, withMySql } from "./mysql-connection.ts";

interface Props extends MySqlProps {
  readonly definition: MySqlTable;
  readonly deletionProtection: boolean;
  /** Set by a refresh: the statements that would restore the table. The next `up` sees the difference and runs them. */
  readonly drift?: readonly string[];
}

function withLiveTable<T>(
  props: Props,
  work: (session: MySqlSession, live: MySqlTable | undefined) => Promise<T>,
): Promise<T> {
  const { table } = props.definition;
  return withMySql(props, (client) =>
    client.retrying(async (session) => work(session, await inspectTable(session, table))),
  );
}

/** Works from the table as it is, not from the state, so a deploy that was cut short is simply run again. */
function converge(props: Props, previous?: MySqlTable): Promise<void> {
  const { definition } = props;
  return withLiveTable(props, async (session, live) => {
    if (live && previous?.table !== live.table && !live.comment.endsWith(OWNER_TAG)) {
      throw new RefusedError(
        `The MySQL table ${live.table} exists and Starform did not make it. Rename it, or give the dimension another key.`,
      );
    }
    for (const statement of live ? safeAlters(live, definition, previous) : [createTable(definition)])
      await session.execute(statement);
  });
}

export const provider = {
  async create(props: Props): Promise<dynamic.CreateResult<Props>> {
    await converge(props);
    return { id: `${props.mysql.database}.${props.definition.table}`, outs: props };
  },

  async update(_id: string, olds: Props, news: Props): Promise<dynamic.UpdateResult<Props>> {
    await converge(news, olds.definition);
    return { outs: news };
  },

  read: (id: string, { drift: _earlier, ...props }: Props): Promise<dynamic.ReadResult<Props>> =>
    withLiveTable(props, async (_session, live) => {
      // An empty id tells the engine that the resource is gone.
      if (!live) return { id: "" };
      const drift = safeAlters(live, props.definition);
      return { id, props: drift.length > 0 ? { ...props, drift } : props };
    }),

  delete: (_id: string, props: Props): Promise<void> =>
    withLiveTable(props, async (session, live) => {
      if (!live) return;
      const table = identifier(live.table);
      if (props.deletionProtection && (await session.query(`SELECT 1 FROM ${table} LIMIT 1`)).length > 0) {
        throw new RefusedError(
          `The MySQL table ${live.table} has rows and is protected. To delete it, first deploy with protect: false.`,
        );
      }
      await session.execute(`DROP TABLE ${table}`);
    }),
};
