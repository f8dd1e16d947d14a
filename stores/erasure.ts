/** What `erase` asks of a SQL store. The caller holds the warehouse lock, and each method is safe to repeat. */
import type { Row, StagedTable } from "../model/types.ts";
import type { RowsToErase } from "../sql/erase.ts";

/** A place that may still hold an erased value. */
export interface Copy {
  readonly place: string;
  /** A time in ISO form, or what has to happen first, in words. */
  readonly until: string;
}

export interface Erasure {
  /** Makes the ledger, and refuses a table that must not be written to now. */
  prepare(table: StagedTable): Promise<void>;
  /** After this, a merge that is under way cannot commit, and neither can a load that began before `at`. */
  begin(table: StagedTable, at: string): Promise<void>;
  /** Gives the keys of the matching rows in the table and its staging. A key may come more than once. */
  keysOf(table: StagedTable, match: RowsToErase): Promise<Row[]>;
  /** Counts the matching rows of the table, without those in its staging. */
  count(table: StagedTable, match: RowsToErase): Promise<number>;
  /** Deletes the matching rows from the table and its staging, in one transaction. */
  erase(table: StagedTable, match: RowsToErase): Promise<void>;
  /** Lists where the store may still hold the rows. `names` are all the names that the table and its staging have had. */
  copies(table: StagedTable, names: readonly string[]): Promise<Copy[]>;
}
