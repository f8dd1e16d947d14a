/**
 * Every failure that Starform's SQL raises on purpose has a code. Callers match the code and never the sentence, so a
 * sentence can be reworded. Deployed manifests hold the codes, so none may be renamed or given another meaning.
 *
 * A store reports a failure as text, and adds words of its own around it. So the message is framed:
 * `[STARFORM:LOCKED] starform migrate holds the warehouse lock [STARFORM:END]`.
 */
import { InputError } from "../model/errors.ts";

/**
 * What a failure means for the caller:
 *
 * - `refusal`: the rows or the request are refused, and would be again. Nothing was committed, so staged rows can go.
 * - `busy`: the cause passes by itself. Wait, and run the same statement again.
 * - `stale`: this load can no longer be committed, but a new run that stages its rows afresh may succeed.
 * - `blocked`: the merge cannot go on until someone corrects staging or deploys. Its loads stay committed.
 * - `needsFullScript`: the short script for small loads cannot decide. Run the full one.
 * - `failedCheck`: a check found offending rows.
 */
export type ErrorMeaning = "refusal" | "busy" | "stale" | "blocked" | "needsFullScript" | "failedCheck";

export const ERROR_CODES = {
  /** `migrate` or `erase` holds the warehouse lock. */
  LOCKED: "busy",
  /** The load began so long ago that a merge may soon delete its rows as abandoned. */
  LOAD_TOO_OLD: "stale",
  /** Staging does not hold as many rows as the load wrote. */
  STAGING_CHANGED: "stale",
  /** Another run of the pipeline has committed one of this run's files. */
  FILES_LOADED_MEANWHILE: "stale",
  /** An erasure began after the load did, so the load may hold erased rows. */
  ERASED_MEANWHILE: "refusal",
  /** A table with no key has already loaded this source, with other rows. */
  SOURCE_CHANGED: "refusal",
  /** The rows lie in more partitions than one job may change. */
  TOO_MANY_PARTITIONS_IN_LOAD: "refusal",
  /** The rows would give the table more partitions than it may have. */
  TOO_MANY_PARTITIONS_IN_TABLE: "refusal",
  /** The table already has a newer snapshot. */
  SNAPSHOT_TOO_OLD: "refusal",
  /** The snapshot is dated days ahead of the clock. */
  SNAPSHOT_TOO_FAR_AHEAD: "refusal",
  /** The snapshot has two different rows with one key and one version. */
  SNAPSHOT_KEY_CONFLICT: "refusal",
  /** The snapshot would delete most of the table. The option `allowDelete` lifts this refusal. */
  SNAPSHOT_DELETES_MOST: "refusal",
  /** A row lies outside the partition that the run replaces. */
  ROW_OUTSIDE_PARTITION: "refusal",
  /** The load that was to be withdrawn has been merged. */
  MERGED_MEANWHILE: "refusal",
  /** The table may be running out of partitions, and the short commit does not count them. */
  MUST_COUNT_PARTITIONS: "needsFullScript",
  /** A staged row has NULL in its key. */
  NULL_KEY: "blocked",
  /** Two different natural keys have the same hashed key. */
  KEY_CLASH: "blocked",
  /** The table now keeps history, and the script was deployed before it did. */
  HISTORY_TURNED_ON: "blocked",
  /** A check that a scheduler runs has found offending rows. */
  CHECK_FAILED: "failedCheck",
} as const satisfies Record<string, ErrorMeaning>;

export type ErrorCode = keyof typeof ERROR_CODES;

/** A piece of a message: plain text, or a SQL expression whose value is text. Users' values must be quoted as JSON. */
export type MessagePart = string | { readonly sql: string };

/** A failure that SQL raises if the condition `when` holds. */
export interface FailureCase {
  readonly when: string;
  readonly code: ErrorCode;
  readonly message: string | readonly MessagePart[];
}

export const startOfMessage = (code: ErrorCode): string => `[STARFORM:${code}] `;
export const END_OF_MESSAGE = " [STARFORM:END]";

/** Gives a SQL expression for the parts in a row. It is a single literal if all of them are plain text. */
export function textSql(parts: readonly MessagePart[], literal: (text: string) => string): string {
  const joined: MessagePart[] = [];
  for (const part of parts) {
    const last = joined.at(-1);
    if (typeof part === "string" && typeof last === "string") joined[joined.length - 1] = last + part;
    else joined.push(part);
  }
  const expressions = joined.map((part) => (typeof part === "string" ? literal(part) : part.sql));
  return expressions.length === 1 ? expressions.join("") : `CONCAT(${expressions.join(", ")})`;
}

/** Gives a SQL expression for the message in its frame. `literal` is the store's way to quote text. */
export const codedMessageSql = (
  code: ErrorCode,
  message: FailureCase["message"],
  literal: (text: string) => string,
): string => textSql([startOfMessage(code), message, END_OF_MESSAGE].flat(), literal);

/** A failure that Starform's SQL raised. */
export interface SqlFailure {
  readonly code: ErrorCode;
  readonly meaning: ErrorMeaning;
  /** The whole message, without its frame and without the store's own words. */
  readonly message: string;
}

const CODE = String.raw`\[STARFORM:(${Object.keys(ERROR_CODES).join("|")})\] `;

/** When BigQuery cannot convert a user's value, it shows that value after `value: ` or a quote. */
const NOT_QUOTED = String.raw`(?<!value: |['"])`;

/** Users' values stand in double quotes, as JSON. Skipping those keeps a value from ending the message early. */
const FRAMED = String.raw`${NOT_QUOTED}${CODE}((?:"(?:[^"\\]|\\.)*"|[^"])*?) \[STARFORM:END\]`;

/** MySQL quotes only 200 characters of the bad setting that carries our message, so there its closing quote is the end. */
const QUOTED_BY_MYSQL = String.raw`(?<=Variable 'sql_mode' can't be set to the value of ')${CODE}(.*)(?=')`;

const FAILURES = new RegExp(`${FRAMED}|${QUOTED_BY_MYSQL}`, "g");

/**
 * Finds the failure in the text of a store's error. The first code counts, because users' text only ever follows it. A
 * code that lacks its frame is ignored: the store is then quoting a value.
 */
export function findFailure(text: string): SqlFailure | undefined {
  const [match] = text.matchAll(FAILURES);
  if (!match) return undefined;
  const code = (match[1] ?? match[3]) as ErrorCode;
  return { code, meaning: ERROR_CODES[code], message: match[2] ?? match[4] ?? "" };
}

/** Gives the text of a store's error as users should read it, with each message taken out of its frame. */
export const withoutCodes = (text: string): string => text.replace(FAILURES, "$2$4");

/** Gives the failure behind a `BigQueryError`, a `MySqlError` or a `refusalError`, if our SQL raised one. */
export const failureOf = (error: unknown): SqlFailure | undefined =>
  error instanceof Error ? (error as { readonly failure?: SqlFailure }).failure : undefined;

export const hasErrorCode = (error: unknown, code: ErrorCode): boolean => failureOf(error)?.code === code;

/** Makes the error that a user sees for a refusal. It keeps the code, so that a caller can add a remedy. */
export function refusalError(code: ErrorCode, message: string): InputError {
  const failure: SqlFailure = { code, meaning: ERROR_CODES[code], message };
  return Object.defineProperty(new InputError(message), "failure", { value: failure });
}
