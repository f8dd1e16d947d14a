/**
 * The SQL in manifests of versions 1 to 3 raises its failures without codes. This file knows those sentences as they
 * were deployed, so it is frozen: do not reword them when today's messages change.
 */
import { END_OF_MESSAGE, type ErrorCode, startOfMessage } from "./error-codes.ts";

const LOCKED = "starform migrate holds the warehouse lock";
const CLASH = "two different ids have the same key: ";
const SNAPSHOT = String.raw`The snapshot of \S+ is refused, so nothing was loaded: ', '`;

/** Each pattern matches a message from just after its first quote to just before its last. */
const MESSAGES: readonly (readonly [ErrorCode, string])[] = [
  ["LOCKED", LOCKED],
  ["LOAD_TOO_OLD", "the load began more than 6 days ago. Check the clock, and run it again"],
  ["STAGING_CHANGED", "the staging table was changed during the load, so nothing was loaded. Run the load again"],
  ["STAGING_CHANGED", "the staging table was changed during the run. Run it again"],
  ["FILES_LOADED_MEANWHILE", "another run has meanwhile loaded some of these files, .*? Run it again"],
  ["ERASED_MEANWHILE", "Rows of the table(?:, or rows that it refers to,)? were erased after .*? and run it again."],
  ["SOURCE_CHANGED", "this source was already loaded with other rows, .*? by which to replace them"],
  ["TOO_MANY_PARTITIONS_IN_LOAD", "The rows lie in ', .*? the table a coarser partition"],
  ["TOO_MANY_PARTITIONS_IN_TABLE", String.raw`The rows would give \S+ ', .*? the table a coarser partition`],
  ["SNAPSHOT_TOO_OLD", `${SNAPSHOT}it is as of .*? or give this one its right time.`],
  ["SNAPSHOT_TOO_FAR_AHEAD", `${SNAPSHOT}it is as of .*? or give the export its right time.`],
  ["SNAPSHOT_KEY_CONFLICT", `${SNAPSHOT}two different rows have the key .*? Keep one of them.`],
  ["SNAPSHOT_DELETES_MOST", String.raw`${SNAPSHOT}it would delete .*? Is the export whole\?`],
  ["ROW_OUTSIDE_PARTITION", String.raw`Nothing was written to \S+ a row has .*? Filter the query on the run time.`],
  ["MERGED_MEANWHILE", "the load has just been merged, so it cannot be withdrawn"],
  ["NULL_KEY", "a staged row has NULL in its key. Delete or correct it, and merge again"],
  ["HISTORY_TURNED_ON", String.raw`\S+ now keeps history, which this merge would not. Run pulumi up, and merge again`],
  ["CHECK_FAILED", String.raw`The check (?:[^'\\]|\\.)* failed. Run starform check to see the rows.`],
];

/** A message begins in the first literal of an ERROR, or in the description of an ASSERT. */
const BEFORE_MESSAGE = String.raw`(?<=(?:ERROR\((?:CONCAT\()?|(?:\)|@row_count) AS )')`;

/** Each pattern, with the text that replaces its match. */
const REWRITES: readonly (readonly [RegExp, string])[] = [
  ...MESSAGES.map(
    ([code, message]) =>
      [new RegExp(`${BEFORE_MESSAGE}${message}(?=')`, "g"), `${startOfMessage(code)}$&${END_OF_MESSAGE}`] as const,
  ),
  // This message ends in a value, so it needs one more literal.
  [
    new RegExp(String.raw`${BEFORE_MESSAGE}${CLASH}', MIN\(_starform_clash\)`, "g"),
    `${startOfMessage("KEY_CLASH")}$&, '${END_OF_MESSAGE}'`,
  ],
  // These two are MySQL's, whose messages have no end of ours.
  [new RegExp(`(?<=(?:NULL|@@session.sql_mode), ')${LOCKED}`, "g"), `${startOfMessage("LOCKED")}$&`],
  [new RegExp(String.raw`(?<=CONVERT\(CONCAT\(')${CLASH}`, "g"), `${startOfMessage("KEY_CLASH")}$&`],
];

/** Gives each failure in an old script, for either store, its code. Any other text is returned as it is. */
export const addErrorCodes = (sql: string): string =>
  REWRITES.reduce((text, [pattern, replacement]) => text.replace(pattern, replacement), sql);
