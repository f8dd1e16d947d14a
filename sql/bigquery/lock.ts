/** The warehouse lock in BigQuery: a lease in a one-row table of each dataset, which plain SQL can test. */
import { LEASE_SECONDS, LINE_COLUMN, LOCKED_MESSAGE, SEQUENCE_COLUMN } from "../../model/staging.ts";
import type { FailureCase } from "../error-codes.ts";
import { failIfAny } from "./fail.ts";
import { stringLiteral, type TableRef, tablePath } from "./quote.ts";

export const LOCK_TABLE = "_starform_lock";

const lockPath = (dataset: string): string => tablePath({ dataset, table: LOCK_TABLE });
const NEW_EXPIRY = `TIMESTAMP_ADD(CURRENT_TIMESTAMP(), INTERVAL ${LEASE_SECONDS} SECOND)`;
const IS_HELD = "expires_at > CURRENT_TIMESTAMP()";

export function createLock(dataset: string): string {
  return (
    `CREATE TABLE IF NOT EXISTS ${lockPath(dataset)} OPTIONS (description = 'Starform: the warehouse lock, format 1') AS\n` +
    "SELECT CAST(NULL AS STRING) AS holder, CAST(NULL AS TIMESTAMP) AS expires_at"
  );
}

export const holderQuery = (dataset: string): string => `SELECT holder FROM ${lockPath(dataset)} WHERE ${IS_HELD}`;

export const assertUnlocked = (dataset: string): string => failIfAny(holderQuery(dataset), "LOCKED", LOCKED_MESSAGE);

/** The test of `assertUnlocked` as a case for `unlessAny`, which saves a statement. */
export const whenLocked = (dataset: string): FailureCase => ({
  when: `EXISTS (${holderQuery(dataset)})`,
  code: "LOCKED",
  message: LOCKED_MESSAGE,
});

/**
 * Takes the lock if it is free or held by `previous`, and then changes one row. Of two such updates, BigQuery lets one
 * through.
 */
export function takeLock(dataset: string, holder: string, previous: string = holder): string {
  return (
    `UPDATE ${lockPath(dataset)} SET holder = ${stringLiteral(holder)}, expires_at = ${NEW_EXPIRY}\n` +
    `WHERE NOT IFNULL(${IS_HELD}, FALSE) OR holder = ${stringLiteral(previous)}`
  );
}

export function renewLock(dataset: string, holder: string): string {
  return `UPDATE ${lockPath(dataset)} SET expires_at = ${NEW_EXPIRY} WHERE holder = ${stringLiteral(holder)} AND ${IS_HELD}`;
}

export function releaseLock(dataset: string, holder: string): string {
  return `UPDATE ${lockPath(dataset)} SET holder = NULL, expires_at = NULL WHERE holder = ${stringLiteral(holder)}`;
}

/**
 * Rewrites the unmerged rows unchanged. A merge that is under way writes to the same rows, so it can no longer commit.
 */
export function fence(staging: TableRef): string {
  return `UPDATE ${tablePath(staging)} SET ${LINE_COLUMN} = ${LINE_COLUMN} WHERE ${SEQUENCE_COLUMN} IS NULL`;
}
