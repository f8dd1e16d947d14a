/** When an export was taken, and what that means for a snapshot. */
import { InputError, UsageError } from "../../model/errors.ts";
import type { Model, StagedTable } from "../../model/types.ts";
import { advised, type Wording } from "../../rows/advice.ts";
import { convertValue, Refusal } from "../../rows/values/index.ts";
import { hasErrorCode } from "../../sql/error-codes.ts";
import { refusedSnapshot } from "../../sql/snapshot.ts";

/**
 * Reads a time that the user gave as a TIMESTAMP. A time with no offset is in the schema's zone. `what` names it in an
 * error.
 */
export function resolveTime(given: string | Date, model: Model | undefined, what: string): string {
  const field = { name: "as_of", type: "TIMESTAMP", mode: "REQUIRED" } as const;
  const value = convertValue(field, given, { timeZone: model?.timeZone });
  if (value instanceof Refusal) throw new UsageError(`${what} cannot be read: ${value.reason}.`);
  return String(value);
}

/** Reads the time of an export, which is now unless one is given. */
export const resolveAsOf = (given: string | Date | undefined, model: Model | undefined): string =>
  resolveTime(given ?? new Date(), model, "The time of the export");

export const refusal = (table: StagedTable, ...why: readonly string[]): InputError =>
  new InputError(refusedSnapshot(table, why).join(""));

/**
 * If a snapshot was refused because it would delete most rows, this adds how to allow that. Any other error is returned
 * as it is.
 */
export function withRemedy(error: unknown, wording: Wording | undefined): unknown {
  if (!(error instanceof InputError) || !hasErrorCode(error, "SNAPSHOT_DELETES_MOST")) return error;
  return new InputError(`${advised(error.message, { option: "allowDelete", lead: "If so," }, wording)}.`);
}
