/** BigQuery itself puts these messages together, so that a command and a DAG that run one script say the same. */
import { stringLiteral } from "../quote.ts";

/** A condition, and an expression that says what is wrong if it holds. */
export type Fault = readonly [condition: string, message: string];

export const NO_TEXT = "CAST(NULL AS STRING)";

/** Joins literal words and the values of `{ sql }` expressions. The text is NULL if any of those values is. */
export function text(...parts: readonly (string | { readonly sql: string })[]): string {
  const pieces = parts.map((part) => (typeof part === "string" ? stringLiteral(part) : `CAST(${part.sql} AS STRING)`));
  return pieces.length === 1 ? pieces.join() : `CONCAT(${pieces.join(", ")})`;
}

/** A value of any type as JSON, cut to `most` characters. */
export const shown = (value: string, most = 80): { sql: string } => ({
  sql: `SUBSTR(TO_JSON_STRING(${value}), 1, ${most})`,
});

export const counted = (count: string, one: string, many: string): { sql: string } => ({
  sql: `IF(${count} = 1, ${text(`1 ${one}`)}, ${text({ sql: count }, ` ${many}`)})`,
});

/**
 * The message of the first fault whose condition holds, or NULL if none does. A message that is itself NULL is replaced,
 * because the row would otherwise pass as good.
 */
export const firstFault = (faults: readonly Fault[]): string =>
  faults.length === 0
    ? NO_TEXT
    : `CASE ${faults.map(([when, then]) => `WHEN ${when} THEN IFNULL(${then}, 'it is not valid')`).join(" ")} END`;

/** Makes a fault of a message that is NULL unless something is wrong. */
export const faultIn = (message: string): Fault => [`${message} IS NOT NULL`, message];

export const inColumn = (name: string, [when, why]: Fault): Fault => [when, text(`column ${name}: `, { sql: why })];
