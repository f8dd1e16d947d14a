/**
 * The only way in which our MySQL statements fail on purpose. Outside a stored program, MySQL has no statement that
 * raises an error on a condition. But it refuses a bad setting, and quotes that setting in its error.
 */
import { type ErrorCode, type FailureCase, startOfMessage, textSql } from "../error-codes.ts";
import { stringLiteral } from "./quote.ts";

/** The text for `failWith`. It must have no comma, because the setting is a list and MySQL quotes only one item. */
export const failureText = (code: ErrorCode, message: FailureCase["message"]): string =>
  textSql([startOfMessage(code), message].flat(), stringLiteral);

/** A statement that fails unless the expression is NULL. Its other values must be those of a `failureText`. */
export const failWith = (text: string): string => `SET SESSION sql_mode = IFNULL(${text}, @@session.sql_mode)`;
