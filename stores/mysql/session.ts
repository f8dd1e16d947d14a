import type { Readable } from "node:stream";
import type { Connection as CallbackConnection } from "mysql2";
import type { Connection, FieldPacket, ResultSetHeader } from "mysql2/promise";
import type { Row } from "../../model/types.ts";
import { MySqlError } from "./errors.ts";

/** This limit ends a hang, and still gives an ALTER of a large table time to finish. */
const STATEMENT_TIMEOUT_MS = 6 * 3_600_000;

/**
 * We keep our own timer, because the driver's `timeout` outlives a lost connection and would keep the process from
 * ending.
 */
function startTimeout(fail: (error: Error) => unknown): NodeJS.Timeout {
  return setTimeout(() => fail(new Error("the statement has not finished in six hours")), STATEMENT_TIMEOUT_MS);
}

/** One connection. Nothing is retried here, because a lost connection takes its transaction and locks with it. */
export class MySqlSession {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /**
   * `values` fill each `?`. The driver finds those even inside quotes, so give no values to SQL that holds users' text.
   */
  async query(sql: string, values?: readonly unknown[]): Promise<Row[]> {
    const result = await this.#run({ sql, values });
    return Array.isArray(result) ? (result as Row[]) : [];
  }

  async execute(sql: string, values?: readonly unknown[]): Promise<ResultSetHeader> {
    return (await this.#run({ sql, values })) as ResultSetHeader;
  }

  /** Runs a LOAD DATA LOCAL statement. Whatever file the server asks for, it gets this stream and nothing else. */
  async loadData(sql: string, open: () => Readable): Promise<ResultSetHeader> {
    return (await this.#run({ sql, infileStreamFactory: open })) as ResultSetHeader;
  }

  /** Gives the rows as they arrive. `onColumns` is called before the first row, even if there is none. */
  async *stream(sql: string, onColumns?: (columns: readonly FieldPacket[]) => void): AsyncGenerator<Row> {
    const { connection } = this.#connection as unknown as { connection: CallbackConnection };
    const query = connection.query({ sql });
    let hasRows = false;
    query.on("fields", (columns: FieldPacket[] | undefined) => {
      hasRows = columns !== undefined;
      onColumns?.(columns ?? []);
    });
    const rows = query.stream();
    // The driver reports a lost connection to the connection alone, which would leave this stream waiting.
    const fail = (error: Error): unknown => rows.destroy(error);
    connection.once("error", fail);
    const timer = startTimeout(fail);
    try {
      for await (const row of rows) if (hasRows) yield row as Row;
    } catch (error) {
      throw new MySqlError(error);
    } finally {
      clearTimeout(timer);
      connection.off("error", fail);
    }
  }

  async #run(options: {
    sql: string;
    values?: readonly unknown[];
    infileStreamFactory?: () => Readable;
  }): Promise<unknown> {
    const timedOut = Promise.withResolvers<never>();
    const timer = startTimeout(timedOut.reject);
    try {
      const values = options.values && [...options.values];
      return (await Promise.race([this.#connection.query({ ...options, values }), timedOut.promise]))[0];
    } catch (error) {
      throw new MySqlError(error);
    } finally {
      clearTimeout(timer);
    }
  }
}
