import { messageOf, ServiceError } from "../../model/errors.ts";
import { findFailure, type SqlFailure, withoutCodes } from "../../sql/error-codes.ts";
import { isLostConnection } from "../retry.ts";

const CHECK_ROUTE =
  "Check that the instance is running, and STARFORM_MYSQL_ENDPOINT if it is set. A private address is reachable only from its network.";
const CHECK_USER = "Run `pulumi refresh` and `pulumi up` to restore the user, its password and its database.";

const REMEDIES: Readonly<Record<string, string>> = {
  ECONNREFUSED: CHECK_ROUTE,
  ETIMEDOUT: CHECK_ROUTE,
  ER_ACCESS_DENIED_ERROR: CHECK_USER,
  ER_DBACCESS_DENIED_ERROR: CHECK_USER,
  ER_TABLEACCESS_DENIED_ERROR: "Grant the user that privilege on the database.",
  ER_NO_SUCH_TABLE: "Check the name, or run `pulumi up` to create the table.",
};

const TRANSIENT_CODES = new Set([
  "PROTOCOL_CONNECTION_LOST",
  "ER_CON_COUNT_ERROR",
  "ER_SERVER_SHUTDOWN",
  "ER_LOCK_DEADLOCK",
  "ER_LOCK_WAIT_TIMEOUT",
]);

export class MySqlError extends ServiceError {
  /** The server's or the network's name for the failure, such as `ER_NO_SUCH_TABLE`. */
  readonly code: string;
  /** The failure that Starform's own SQL raised, if that is what ended the statement. */
  readonly failure: SqlFailure | undefined;

  /** The driver's error is not kept as the cause, because it holds the statement and so users' rows. */
  constructor(cause: unknown) {
    const { code, fatal } = cause as { code?: string; fatal?: boolean };
    const given = messageOf(cause);
    // Our statements fail by setting a bad value. Any other error that holds a code is quoting a user's value.
    const failure = code === "ER_WRONG_VALUE_FOR_VAR" ? findFailure(given) : undefined;
    super([`MySQL: ${failure ? withoutCodes(given) : given}`, REMEDIES[code ?? ""]].filter(Boolean).join("\n"));
    this.failure = failure;
    this.code = code ?? (fatal || /closed state/.test(given) ? "PROTOCOL_CONNECTION_LOST" : "UNKNOWN");
  }
}

export function isTransient(error: unknown): boolean {
  return error instanceof MySqlError && (TRANSIENT_CODES.has(error.code) || isLostConnection(error.code));
}

export const hasCode = (error: unknown, code: string): boolean => error instanceof MySqlError && error.code === code;
