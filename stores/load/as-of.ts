/** When an export was taken, and what that means for a snapshot. */
import { InputError, UsageError } from "../../model/errors.ts";
import type { Model, StagedTable } from "../../model/types.ts";
import { advised, type Wording } from "../../rows/advice.ts";
import { convertValue, Refusal } from "../../rows/values/index.ts";
import { hasErrorCode } from "../../sql/error-codes.ts";
import { refusedSnapshot } from "../../sql/snapshot.ts";

/** As a checked TIMESTAMP. A time with no offset is in the schema's zone. */
export function resolveTime(given: string | Date, model: Model | undefined, what: string): string {
  const field = { name: "as_of", type: "TIMESTAMP", mode: "REQUIRED" } as const;
  const value = convertValue(field, given, { timeZone: model?.timeZone });
  if (value instanceof Refusal) throw new UsageError(`${what} cannot be read: ${value.reason}.`);
  return String(value);
}

/** Default: now. */
export const resolveAsOf = (given: string | Date | undefined, model: Model | undefined): string =>
  resolveTime(given ?? new Date(), model, "The time of the export");

export const refusal = (table: StagedTable, ...why: readonly string[]): InputError =>
  new InputError(refusedSnapshot(table, why).join(""));

/** Adds how to lift the refusal, if it can be. */
export function withRemedy(error: unknown, wording: Wording | undefined): unknown {
  if (!(error instanceof InputError) || !hasErrorCode(error, "SNAPSHOT_DELETES_MOST")) return error;
  return new InputError(`${advised(error.message, { option: "allowDelete", lead: "If so," }, wording)}.`);
}
