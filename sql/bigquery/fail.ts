/** The only ways in which our GoogleSQL fails on purpose. Each gives its failure a code. */
import { codedMessageSql, type ErrorCode, type FailureCase } from "../error-codes.ts";
import { stringLiteral } from "./quote.ts";

/** An expression that fails when it is evaluated. */
export const raise = (code: ErrorCode, message: FailureCase["message"]): string =>
  `ERROR(${codedMessageSql(code, message, stringLiteral)})`;

/** A statement that fails unless the condition holds. It must stand outside a transaction. */
export const assertThat = (condition: string, code: ErrorCode, message: string): string =>
  `ASSERT ${condition} AS ${codedMessageSql(code, message, stringLiteral)}`;

/** A statement that fails if the query has a row. It avoids ASSERT, which Google does not list as allowed in a transaction. */
export const failIfAny = (query: string, code: ErrorCode, message: string): string =>
  `SELECT IF(EXISTS (${query}), ${raise(code, message)}, NULL)`;

/** An expression that fails with the first case whose condition holds, and otherwise is `value`. */
export function unlessAny(cases: readonly FailureCase[], value: string): string {
  const branches = cases.map(({ when, code, message }) => `  WHEN ${when}\n    THEN ${raise(code, message)}\n`);
  return `CASE\n${branches.join("")}  ELSE ${value} END`;
}
