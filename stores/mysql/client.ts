import type { Connection } from "mysql2/promise";
import type { Row } from "../../model/types.ts";
import { CHARSET, COLLATION } from "../../sql/mysql/ddl.ts";
import type { Credentials } from "../credentials.ts";
import { withRetries } from "../retry.ts";
import { type Endpoints, endpointsFromEnvironment, type MySqlSettings } from "../settings.ts";
import { isTransient, MySqlError } from "./errors.ts";
import { openRoute, type Route } from "./route.ts";
import { MySqlSession } from "./session.ts";
import { castResult } from "./values.ts";

/**
 * Whatever the server's defaults are, each session uses UTC, fails instead of changing a value, and limits its waits
 * for locks.
 */
const SESSION_SETUP =
  `SET NAMES ${CHARSET} COLLATE ${COLLATION}, time_zone = '+00:00', lock_wait_timeout = 300, ` +
  "sql_mode = 'STRICT_ALL_TABLES,NO_ZERO_IN_DATE,NO_ZERO_DATE,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION,ONLY_FULL_GROUP_BY'";

/** One MySQL database. It connects on first use; call `close` when done. */
export class MySqlClient {
  readonly #settings: MySqlSettings;
  readonly #endpoints: Endpoints;
  readonly #credentials: Credentials | undefined;
  #route: Promise<Route> | undefined;

  constructor(settings: MySqlSettings, endpoints: Endpoints = endpointsFromEnvironment(), credentials?: Credentials) {
    this.#settings = settings;
    this.#endpoints = endpoints;
    this.#credentials = credentials;
  }

  /** Runs `work` once, on a connection of its own. Closing it afterwards frees its locks and rolls back what is open. */
  async session<T>(work: (session: MySqlSession) => Promise<T>): Promise<T> {
    return this.#use(await withRetries(() => this.#connect(), isTransient), work);
  }

  /** Like `session`, but starts `work` again after a lost connection or a deadlock, so it must be safe to repeat. */
  retrying<T>(work: (session: MySqlSession) => Promise<T>): Promise<T> {
    return withRetries(async () => this.#use(await this.#connect(), work), isTransient);
  }

  /**
   * Runs `work` in a transaction. The reply to COMMIT can be lost, so `work` must be safe to repeat even after it
   * succeeded.
   */
  transaction<T>(work: (session: MySqlSession) => Promise<T>): Promise<T> {
    return this.retrying(async (session) => {
      await session.execute("START TRANSACTION");
      const result = await work(session);
      await session.execute("COMMIT");
      return result;
    });
  }

  /** Runs one statement, which must be safe to repeat. */
  query(sql: string, values?: readonly unknown[]): Promise<Row[]> {
    return this.retrying((session) => session.query(sql, values));
  }

  /** Does the slow part of connecting now. If that fails, the first statement tries again and reports it. */
  async warmUp(): Promise<void> {
    await this.#prepare().catch(() => undefined);
  }

  async close(): Promise<void> {
    const route = await this.#route?.catch(() => undefined);
    this.#route = undefined;
    route?.close();
  }

  async #use<T>(connection: Connection, work: (session: MySqlSession) => Promise<T>): Promise<T> {
    try {
      const session = new MySqlSession(connection);
      await session.execute(SESSION_SETUP);
      const result = await work(session);
      await connection.end().catch(() => undefined);
      return result;
    } finally {
      connection.destroy();
    }
  }

  /** The driver is loaded here, so that work on BigQuery alone does not wait for it. */
  #prepare(): Promise<[Route, typeof import("mysql2/promise")]> {
    this.#route ??= openRoute(this.#settings, this.#endpoints, this.#credentials).catch((error: unknown) => {
      // A failure is not remembered, because a first deploy connects before its instance exists, and again afterwards.
      this.#route = undefined;
      throw error;
    });
    return Promise.all([this.#route, import("mysql2/promise")]);
  }

  async #connect(): Promise<Connection> {
    const { database, user, password } = this.#settings;
    const [{ options }, { createConnection }] = await this.#prepare();
    try {
      const connection = await createConnection({
        ...options,
        database,
        user,
        password,
        charset: CHARSET,
        connectTimeout: 30_000,
        enableKeepAlive: true,
        typeCast: castResult,
      });
      // The next statement reports the failure of an idle connection. With no listener, this event would end the
      // process.
      connection.on("error", () => undefined);
      return connection;
    } catch (error) {
      throw new MySqlError(error);
    }
  }
}
