/** Errors that more than one store, or a store and its callers, give in the same words. */
import { InputError } from "../model/errors.ts";
import type { Table } from "../model/types.ts";

/**
 * Refuses a source that a table with no key has already loaded with other rows. `mayBeUnchanged` says that the earlier
 * load has no checksum, so the file may be the same and only the schema different.
 */
export function changedSource(
  table: Pick<Table, "table">,
  source: string | undefined,
  mayBeUnchanged = false,
): InputError {
  const ifUnchanged =
    " If only the schema has changed, load the file once with the schema as it was, by `--schema`. It is then skipped, and known from then on.";
  return new InputError(
    `${source === undefined ? "A source of this load" : JSON.stringify(source)} was already loaded into ${table.table} with other rows, so nothing was loaded. ` +
      "The table has no key by which to replace them. If these rows are all new, run `starform load --source` with a new name for them." +
      (mayBeUnchanged ? ifUnchanged : ""),
  );
}

/** Adds the remedy to the message of a merge that failed with `KEY_CLASH`. */
export const keyClash = (table: string, message: string): InputError =>
  new InputError(`In ${table}, ${message}. Change one of the ids, or correct the row that brought its key.`);
